// Shows a prediction: who would be affected, with before and after, and the links' loads.
import { h } from "../lib/dom.js";
import { bandwidth, delay, idOf, percent, seconds, whole } from "../lib/format.js";
import { badge, button, muted, notice, table } from "../lib/parts.js";
import { branches, linksOf, routeOf } from "./path.js";

/** @import { Icon } from "../lib/dom.js" */
/** @import { Overlay } from "../map/scene.js" */

/** @type {Partial<Record<api.Impact_Effect, [Icon, string, keyof api.ImpactSummary]>>} */
const EFFECTS = {
  EFFECT_PATH_LOST: ["bad", "path lost", "pathLostCount"],
  EFFECT_NO_PATH: ["bad", "no path", "noPathCount"],
  EFFECT_CONSTRAINT_BROKEN: ["warn", "constraint broken", "constraintBrokenCount"],
  EFFECT_NOT_DRAINED: ["warn", "cannot move", "notDrainedCount"],
  EFFECT_PROTECTION_LOST: ["warn", "protection lost", "protectionLostCount"],
  EFFECT_MOVED: ["info", "moved", "movedCount"],
  EFFECT_REROUTED: ["info", "rerouted by the IGP", "reroutedCount"],
  EFFECT_METRICS_CHANGED: ["info", "metrics changed", "metricsChangedCount"],
  EFFECT_PATH_GAINED: ["good", "path gained", "pathGainedCount"],
  EFFECT_RESTORED: ["good", "restored", "restoredCount"],
};

/** @param {api.Standing | undefined} standing Returns the paths that carry traffic, or could. */
const waysOf = (standing) => standing?.paths.flatMap((held) => (held.broken ? [] : (held.tree ?? held.path ?? []))) ?? [];

/** @param {string} label @param {api.Standing | undefined} standing */
function side(label, standing) {
  const texts = waysOf(standing).map((way) =>
    h(
      "span",
      {},
      routeOf(way),
      branches(way) && " and equal-cost branches",
      way.metrics?.delay && muted(` ${delay(seconds(way.metrics.delay))}`),
    ),
  );
  return h("span", { class: "side" }, muted(label), h("span", {}, texts.length ? texts : "no path"));
}

/** @param {api.LinkUse | undefined} use */
function load(use) {
  if (use?.down) return "down";
  const share = Number(use?.reservableBps)
    ? percent((100 * Number(use?.bookedBps)) / Number(use?.reservableBps))
    : bandwidth(use?.bookedBps);
  return Number(use?.bookedBps) ? share : "0";
}

/** @param {api.WhatIfResponse} response @param {number} chosen Which impact is on the map. @param {(i: number) => void} choose */
export function prediction({ summary, impacts, linkLoads, warnings }, chosen, choose) {
  const caveats = warnings.length > 0 && notice("warn", warnings.join("; "));
  if (!summary?.impactCount) return [caveats, notice("good", "No intent or LSP would be affected.")];
  const counts = Object.values(EFFECTS).map(
    ([tone, label, count]) => Number(summary[count]) > 0 && badge(tone, `${whole(summary[count])} ${label}`),
  );
  const rows = impacts.map(({ name, effects, reason, before, after }, i) => {
    const [tone, label] = EFFECTS[effects[0]] ?? ["info", "changed"];
    const content = [
      h("strong", {}, idOf(name)),
      badge(tone, label),
      reason && h("span", { class: "why" }, reason),
      side("before", before),
      side("after", after),
    ];
    return h(
      "li",
      {},
      button(content, () => choose(i), { "aria-pressed": String(i === chosen) }),
    );
  });
  const booked = linkLoads.filter(({ before, after }) => before?.bookedBps !== after?.bookedBps);
  return [
    caveats,
    h("p", { role: "status" }, `${whole(summary.impactCount)} of ${whole(summary.totalCount)} intents and LSPs would be affected.`),
    h("div", { class: "summary" }, counts),
    h("ul", { class: "impacts" }, rows),
    summary.impactCount > impacts.length && muted(`These are the worst ${impacts.length}. pcectl what-if lists the rest.`),
    booked.length > 0 &&
      table(booked, {
        "Booked on": ({ link }) => `${link?.fromNode} → ${link?.toNode}`,
        Before: ({ before }) => load(before),
        After: ({ after }) => load(after),
      }),
  ];
}

/** @param {api.WhatIfResponse} response @param {number} chosen @returns {Overlay} */
export function predictionOverlay({ impacts, failedLinks }, chosen) {
  const impact = impacts.at(chosen);
  if (!impact) return { failed: failedLinks };
  return {
    failed: failedLinks,
    paths: [
      { style: "former", label: `${idOf(impact.name)} before`, links: waysOf(impact.before).flatMap(linksOf) },
      { style: "working", label: "after", links: waysOf(impact.after).flatMap(linksOf) },
    ],
  };
}
