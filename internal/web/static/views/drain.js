// How far a drain has come.
import { h } from "../lib/dom.js";
import { counted, idOf, time, whole, words } from "../lib/format.js";
import { badge, facts, linkTo, muted } from "../lib/parts.js";

/** @import { Child } from "../lib/dom.js" */

/** @param {api.DrainStatus | undefined} status */
function stateOf(status) {
  if (status?.state === "STATE_DRAINED") return badge("good", "No LSP uses it");
  if (status?.state === "STATE_BLOCKED") return badge("warn", `${counted(status.blockedCount, "LSP")} cannot move`);
  if (status?.state === "STATE_ABSENT") return badge("info", "Not in the topology");
  if (!status?.remainingCount && (status?.awaitingRouters || status?.syncingRouterCount)) return badge("wait", "Waiting for routers");
  return badge("wait", status ? `Draining: ${counted(status.remainingCount, "LSP")} left` : "Draining");
}

/** @param {api.RemainingLsp} remaining */
function entry({ lsp, symbolicName, headend, state, reason }) {
  const standing = badge(state === "STATE_BLOCKED" ? "warn" : "wait", words(state, "STATE_"));
  return h(
    "li",
    { "data-key": lsp },
    h("div", {}, h("span", {}, linkTo(lsp, symbolicName), muted(` from ${headend}`)), standing),
    h("p", {}, reason),
  );
}

/** @param {api.Drain} drain @param {api.RemainingLsp[]} remaining @param {Child} controls */
export function drainProgress({ name, spec, status, createTime }, remaining, controls) {
  const listed = status?.remainingCount ? remaining : [];
  const unlisted = (status?.remainingCount ?? 0) - listed.length;
  return h(
    "section",
    { "data-key": name },
    h("h3", {}, "Drain", h("span", { class: "aside", role: "status" }, stateOf(status))),
    facts({
      Name: idOf(name),
      Reason: spec?.reason,
      Direction: spec?.oneWay && `only from ${spec.link?.fromNode}`,
      Since: time(createTime),
      "Routers syncing": status?.syncingRouterCount,
    }),
    listed.length > 0 && [h("ol", { class: "history" }, listed.map(entry)), unlisted > 0 && muted(`and ${whole(unlisted)} more`)],
    controls,
  );
}
