// Sorts the edges by how they are drawn, once for each change and not for each frame.
import { conditionOf, edgeKey } from "./graph.js";
import { worst } from "./measures.js";

/** @import { Edge, Graph, Vertex } from "./graph.js" */
/** @import { Measure } from "./measures.js" */

/**
 * What a view wants to point out.
 * @typedef {object} Overlay
 * @property {{style: "working" | "protection" | "former", label: string, links: api.LinkId[]}[]} [paths]
 * @property {string[]} [nodes] They get a ring.
 * @property {string[]} [stops] Where segments end, in order.
 * @property {string} [edge] The key of the chosen edge.
 * @property {api.LinkId[]} [failed] Drawn as if they were down.
 */

/** In the order of drawing. Each is the name of a colour and of a sample in map.css. */
export const LINK_STYLES = {
  outside: { width: 1, dash: [1, 5] },
  unknown: { width: 1, dash: [] },
  band0: { width: 1.5, dash: [] },
  band1: { width: 2.75, dash: [] },
  band2: { width: 4, dash: [] },
  band3: { width: 5.5, dash: [] },
  drained: { width: 2.5, dash: [0.1, 6] },
  down: { width: 2, dash: [5, 6] },
};

/** @typedef {keyof typeof LINK_STYLES} LinkStyle */
/** @typedef {ReturnType<typeof compose>} Scene */

const BANDS = /** @type {const} */ (["band0", "band1", "band2", "band3"]);

/**
 * @param {Graph} graph @param {Measure} measure @param {Set<string> | undefined} only The edges of the chosen algorithm.
 * @param {Overlay} overlay @param {Set<string>} connected
 */
export function compose(graph, measure, only, overlay, connected) {
  const limits = measure.limits(graph);
  const failed = new Set(overlay.failed?.map(edgeKey));
  /** @param {Edge} edge @returns {LinkStyle} */
  const styleOf = (edge) => {
    const condition = failed.has(edge.key) ? "down" : conditionOf(edge);
    if (only && !only.has(edge.key)) return "outside";
    if (condition !== "up") return condition;
    const value = worst(measure, edge, graph);
    return value === undefined ? "unknown" : BANDS[limits.filter((limit) => value >= limit).length];
  };
  const groups = new Map(Object.keys(LINK_STYLES).map((style) => [/** @type {LinkStyle} */ (style), /** @type {Edge[]} */ ([])]));
  for (const edge of graph.edges.values()) groups.get(styleOf(edge))?.push(edge);

  const paths = (overlay.paths ?? []).map(({ style, label, links }) => ({
    style,
    label,
    steps: links.flatMap((id) => {
      const edge = graph.edges.get(edgeKey(id));
      return edge ? [{ edge, forward: edge.a.name === id.fromNode }] : [];
    }),
  }));
  /** @param {string[]} names @returns {Vertex[]} */
  const named = (names = []) => names.flatMap((name) => graph.vertices.get(name) ?? []);
  const chosen = graph.edges.get(overlay.edge ?? "");
  const ringed = named(overlay.nodes);
  const onPaths = paths.flatMap((path) => path.steps.flatMap(({ edge }) => [edge.a, edge.b]));
  const prominent = new Set([...ringed, ...(chosen ? [chosen.a, chosen.b] : []), ...onPaths]);
  return { graph, limits, groups, paths, chosen, ringed, stops: named(overlay.stops), prominent, connected };
}

/** @param {Scene} scene Says what the picture shows, for those who cannot see it. */
export function describe({ graph, paths }) {
  const drawn = paths.map(({ label, steps }) => {
    const links = steps.map(({ edge: { a, b }, forward }) => (forward ? `${a.name} to ${b.name}` : `${b.name} to ${a.name}`));
    return ` ${label}: ${links.join(", ")}.`;
  });
  return `Map of ${graph.vertices.size} nodes and ${graph.edges.size} links.${drawn.join("")}`;
}
