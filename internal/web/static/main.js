// Finds out who the user is, and then shows the console or asks for a token.
import { asError, call, credentials, hasToken, keepToken } from "./lib/api.js";
import { h } from "./lib/dom.js";
import { pause, successive } from "./lib/live.js";
import { notice } from "./lib/parts.js";
import { Network } from "./network.js";
import { shell } from "./shell.js";
import { signIn } from "./views/sign-in.js";

const nextVisit = successive(new AbortController().signal);

async function start() {
  const signal = nextVisit();
  try {
    const caller = await call("GET /v1/caller", {}, signal);
    credentials.addEventListener("unauthenticated", start, { signal });
    document.body.replaceChildren(...shell(signal, new Network(signal, caller), () => useToken("")));
  } catch (thrown) {
    if (signal.aborted) return;
    const { status, message } = asError(thrown);
    if (status === 401 || status === 403) {
      const form = signIn(hasToken() || status === 403 ? message : "", useToken);
      keepToken("");
      document.body.replaceChildren(form);
      form.querySelector("input")?.focus();
      return;
    }
    document.body.replaceChildren(h("main", { class: "sign-in" }, notice("bad", message, " Trying again…")));
    await pause(2000, signal);
    start();
  }
}

/** @param {string} token */
function useToken(token) {
  keepToken(token);
  start();
}

start();
