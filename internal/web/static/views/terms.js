// Puts into words what a spec or a policy's rule asks for.
import { h } from "../lib/dom.js";
import { bandwidth, percent, words } from "../lib/format.js";
import { code } from "../lib/parts.js";
import { boundTexts } from "./path.js";

/** @param {api.PathSpec | api.PolicyRule} terms */
export function termTexts({ objectives, objectiveFunction, bounds, bandwidthBps, affinities, algorithm, maxUtilization }) {
  /** @param {string} label @param {string[]} names */
  const listed = (label, names = []) => names.length > 0 && `${label} ${names.join(", ")}`;
  const metrics = objectives.map(({ metric, total }) => {
    const name = words(metric, "METRIC_").replace(/^(igp|te)$/, (initials) => `${initials.toUpperCase()} metric`);
    return total ? `total ${name}` : name;
  });
  return [
    !/UNSPECIFIED|MIN_COST/.test(objectiveFunction) && words(objectiveFunction, "OBJECTIVE_FUNCTION_"),
    listed("least", metrics),
    ...boundTexts(bounds),
    Number(bandwidthBps) > 0 && bandwidth(bandwidthBps),
    algorithm && `algorithm ${algorithm.id}`,
    listed("not over", affinities?.excludeAny),
    listed("over any of", affinities?.includeAny),
    listed("over all of", affinities?.includeAll),
    maxUtilization?.linkPercent !== undefined && `links ≤ ${percent(maxUtilization.linkPercent)} used`,
    maxUtilization?.reservedPercent !== undefined && `reservations ≤ ${percent(maxUtilization.reservedPercent)} used`,
  ].filter((text) => typeof text === "string");
}

/** @param {api.Policy | undefined} policy */
export function rules(policy) {
  const items = policy?.spec?.rules.map((rule, i) => {
    const condition = rule.when ? ["If ", code(rule.when)] : i ? "Otherwise" : "Always";
    return h("li", {}, condition, ": ", rule.deny ? `no path (${rule.deny})` : termTexts(rule).join(", ") || "nothing more");
  });
  return items?.length ? h("ul", { class: "rules" }, items) : "No rules";
}
