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

/** @param {Graph} graph What is slow depends on the network's size, so the bands start from its median. */
function delayLimits(graph) {
  const delays = [...graph.edges.values()].map((edge) => seconds(edge.links[0].delay) ?? 0).filter(Boolean);
  const median = Number((delays.sort((a, b) => a - b)[delays.length >> 1] ?? 0.001).toPrecision(1));
  return [median, 2 * median, 4 * median];
}

/** @param {Measure} measure @param {Edge} edge @param {Graph} graph Returns the value of the worse direction. */
export function worst(measure, edge, graph) {
  const values = edge.links.map((link) => measure.of(link, graph)).filter((value) => value !== undefined);
  return values.length ? Math.max(...values) : undefined;
}

/** @param {Measure} measure @param {number[]} limits Names the bands. */
export const bandNames = (measure, limits) => [`< ${measure.text(limits[0])}`, ...limits.map((limit) => `≥ ${measure.text(limit)}`)];
