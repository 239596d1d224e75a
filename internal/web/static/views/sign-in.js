import { h, submitted } from "../lib/dom.js";
import { code, field, notice } from "../lib/parts.js";

/** @param {string} refusal Why the last credentials would not do, if there were any. @param {(token: string) => void} use */
export function signIn(refusal, use) {
  const pattern = "\\s*[!-~]+\\s*"; // what a header can carry
  return h(
    "main",
    { class: "sign-in" },
    h(
      "form",
      { onsubmit: (event) => use(submitted(event)("token")) },
      h("h1", { class: "brand" }, h("img", { src: "/console/icon.svg", alt: "" }), "Regent"),
      h("p", { class: "muted" }, "Give a token from the controller's ", code("--auth-file"), ", or an OIDC token. Only this tab keeps it."),
      refusal && notice("bad", refusal),
      field("Token", h("input", { name: "token", type: "password", required: true, pattern, autocomplete: "off" })),
      h("button", { class: "primary" }, "Sign in"),
    ),
  );
}
