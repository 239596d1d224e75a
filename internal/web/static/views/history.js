// Why an intent's or an LSP's path has changed.
import { call, everyPage } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { delay, route, seconds, time, words } from "../lib/format.js";
import { poll } from "../lib/live.js";
import { awaited, muted, section } from "../lib/parts.js";

const SHOWN = 20;

/** @param {AbortSignal} signal @param {string} parent */
export function history(signal, parent) {
  const answer = poll(signal, 2000, async () => {
    const pages = await everyPage((paging) => call("GET /v1/events", { parent, ...paging }, signal));
    const events = pages.flatMap((page) => page.events);
    return { latest: events.slice(-SHOWN).reverse(), since: pages[0].startTime };
  });
  return () => {
    if (!answer.value) return section("History", awaited(answer));
    const { latest, since } = answer.value;
    return section("History", latest.length ? h("ol", { class: "history" }, latest.map(entry)) : muted(`No change since ${time(since)}.`));
  };
}

/** @param {string} label @param {api.Path | undefined} path */
const side = (label, path) =>
  path?.hops.length &&
  h("p", { class: "muted" }, `${label} ${route(path.hops)}`, path.metrics?.delay && ` (${delay(seconds(path.metrics.delay))})`);

/** @param {api.Event} event */
function entry({ name, eventTime, action, symbolicName, reason, oldPath, newPath }) {
  return h(
    "li",
    { "data-key": name },
    h("div", {}, h("strong", {}, `${symbolicName} ${words(action, "ACTION_")}`), h("time", { datetime: eventTime }, time(eventTime))),
    h("p", {}, reason),
    side("from", oldPath) || null,
    side(oldPath ? "to" : "on", newPath) || null,
  );
}
