// What links can be coloured by. A link falls in one of four bands, each with a colour and a width of its own.
import { delay, percent, seconds } from "../lib/format.js";

/** @import { Edge, Graph } from "./graph.js" */

/**
 * @typedef {object} Measure
 * @property {string} label
 * @property {(link: api.Link, graph: Graph) => number | undefined} of
 * @property {(value: number | undefined) => string} text
 * @property {(graph: Graph) => number[]} limits Where the upper three bands start.
 */

/** @type {Record<string, Measure>} */
export const MEASURES = {
  load: { label: "Load", of: (link, graph) => graph.load(link), text: percent, limits: () => [40, 70, 90] },
  delay: { label: "Delay", of: (link) => seconds(link.delay), text: delay, limits: delayLimits },
  loss: { label: "Loss", of: (link) => link.lossPercent, text: percent, limits: () => [0.001, 0.01, 0.1] },
};

/** @param {Graph} graph What is slow depends on the network's size, so the bands follow its own delays. */
function delayLimits(graph) {
  const delays = [...graph.edges.values()].map((edge) => seconds(edge.links[0].delay) ?? 0).filter(Boolean);
  delays.sort((a, b) => a - b);
  let limit = 0;
  return [0.6, 0.9, 0.99].map((share) => {
    limit = Number(Math.max(2 * limit, delays[Math.floor(share * delays.length)] ?? 0.001).toPrecision(1));
    return limit;
  });
}

/** @param {Measure} measure @param {Edge} edge @param {Graph} graph Returns the value of the worse direction. */
export function worst(measure, edge, graph) {
  const values = edge.links.map((link) => measure.of(link, graph)).filter((value) => value !== undefined);
  return values.length ? Math.max(...values) : undefined;
}

/** @param {Measure} measure @param {number[]} limits Names the bands. */
export const bandNames = (measure, limits) => [`< ${measure.text(limits[0])}`, ...limits.map((limit) => `≥ ${measure.text(limit)}`)];
