// Shows a path or a tree: its metrics against their bounds, its segments, and its place on the map.
import { h } from "../lib/dom.js";
import { counted, delay, NONE, percent, route, seconds, whole, words } from "../lib/format.js";
import { badge, code, muted, notice, table } from "../lib/parts.js";

/** @import { Overlay } from "../map/scene.js" */
/** @typedef {api.Path | api.Tree} Way */

/** @param {string | undefined} value */
const integer = (value) => (value === undefined ? undefined : Number(value));

/** @typedef {{name: string, of: (metrics: Partial<api.PathMetrics>) => number | undefined, text: (value: number) => string, minor?: true}} Metric */

/** @type {Metric[]} A minor one is shown only if it is bounded. */
const METRICS = [
  { name: "Delay", of: (m) => seconds(m.delay), text: delay },
  { name: "Minimum delay", of: (m) => seconds(m.minDelay), text: delay, minor: true },
  { name: "Jitter", of: (m) => seconds(m.jitter), text: delay },
  { name: "Loss", of: (m) => m.lossPercent, text: percent },
  { name: "IGP metric", of: (m) => integer(m.igp), text: whole },
  { name: "TE metric", of: (m) => integer(m.te), text: whole, minor: true },
  { name: "Hops", of: (m) => m.hops, text: whole },
  { name: "Segments", of: (m) => m.sidDepth, text: whole, minor: true },
  { name: "Bandwidth metric", of: (m) => integer(m.bandwidthMetric), text: whole, minor: true },
];

/** @param {api.PathMetrics | undefined} bounds Adds the user-defined metrics and the layers that are bounded. @returns {Metric[]} */
const metricsFor = (bounds) => [
  ...METRICS,
  ...Object.keys(bounds?.userMetrics ?? {}).map((type) => ({
    name: `Metric ${type}`,
    of: (/** @type {Partial<api.PathMetrics>} */ m) => integer(m.userMetrics?.[type]),
    text: whole,
  })),
  ...(bounds?.layers ?? []).flatMap(({ layer }) =>
    METRICS.map(({ name, of, text }) => ({
      name: `${name} in ${layer}`,
      of: (/** @type {Partial<api.PathMetrics>} */ m) =>
        of(m.layers?.find((part) => part.layer === layer) ?? m.layers?.[Number(layer)] ?? {}),
      text,
      minor: /** @type {const} */ (true),
    })),
  ),
];

/** @param {api.PathMetrics | undefined} bounds Returns texts such as "delay ≤ 5 ms". */
export const boundTexts = (bounds) =>
  metricsFor(bounds).flatMap(({ name, of, text }) => {
    const bound = of(bounds ?? {});
    return bound === undefined ? [] : [`${name.replace(/^.[a-z]/, (start) => start.toLowerCase())} ≤ ${text(bound)}`];
  });

/** @param {api.PathMetrics | undefined} metrics @param {api.PathMetrics | undefined} bounds @param {string} column */
function metricTable(metrics, bounds, column) {
  const rows = metricsFor(bounds)
    .map((metric) => ({ ...metric, value: metric.of(metrics ?? {}), bound: metric.of(bounds ?? {}) }))
    .filter(({ value, bound, minor }) => bound !== undefined || (value !== undefined && !minor));
  if (!rows.length) return null;
  return table(rows, {
    Metric: ({ name }) => name,
    [column]: ({ value, text }) => (value === undefined ? "unknown" : text(value)),
    Bound: ({ name, value, bound, text }) => {
      if (bound === undefined) return muted(NONE);
      if (value === undefined) return badge("warn", `may be over ${text(bound)}`);
      const met = value <= bound * (1 + 1e-9);
      const gauge = h("meter", { value, max: bound, class: met ? "good" : "bad", "aria-label": `${name} against its bound` });
      return h("div", { class: "gauge" }, met ? badge("good", `≤ ${text(bound)}`) : badge("bad", `over ${text(bound)}`), gauge);
    },
  });
}

/** @param {api.Segment} segment */
function segmentRow({ type, label, srv6Sid, address, toNode, algorithm }) {
  const kind = type === "TYPE_UNSPECIFIED" ? "not in the topology" : words(type, "TYPE_");
  return h(
    "li",
    {},
    code(String(label ?? srv6Sid?.address ?? address)),
    toNode && `to ${toNode}`,
    muted(kind, algorithm ? `, algorithm ${algorithm}` : ""),
  );
}

/** @param {Way} way @returns {api.LinkId[]} Every link on any branch. */
export function linksOf(way) {
  if ("links" in way) return way.links;
  const known = way.segments.flatMap((segment) => segment.link ?? []);
  const steps = way.leaves.flatMap(({ hops }) => hops.slice(1).map((toNode, i) => ({ fromNode: hops[i], toNode, index: 0 })));
  return [...new Map([...steps, ...known].map((id) => [`${id.fromNode}:${id.toNode}`, id])).values()];
}

/** @param {Way} way */
export const routeOf = (way) => ("hops" in way ? route(way.hops) : `a tree to ${counted(way.leaves.length, "endpoint")}`);

/** @param {Way} way Whether traffic spreads over more than its hops. */
export const branches = (way) => "hops" in way && way.hops.length > 0 && way.links.length >= way.hops.length;

/** @param {Way} way @param {api.PathMetrics | undefined} bounds @param {api.PathMetrics} [totalBounds] For a tree. */
export function wayDetails(way, bounds, totalBounds) {
  return [
    h("p", { class: "route" }, routeOf(way)),
    "links" in way &&
      branches(way) &&
      h("p", { class: "muted" }, `This is the slowest of the equal-cost branches, which use ${counted(way.links.length, "link")}.`),
    "leaves" in way
      ? table(way.leaves, { Leaf: (leaf) => leaf.endpoint, Route: (leaf) => (leaf.reason ? badge("bad", leaf.reason) : route(leaf.hops)) })
      : h("ol", { class: "segments", "aria-label": "Segments" }, way.segments.map(segmentRow)),
    metricTable(way.metrics, bounds, "At worst"),
    "totals" in way && totalBounds && metricTable(way.totals, totalBounds, "All links"),
    way.relaxed.length > 0 && notice("warn", `A policy gave up ${way.relaxed.join(", ")} to find this path.`),
    way.unproven && notice("info", "The search stopped before it proved this path the best."),
  ];
}

/** @typedef {{style: "working" | "protection" | "former", label: string, way: Way}} Shown */

/** @param {Shown[]} shown @param {(string | undefined)[]} ends They are ringed if there is no path to take the ends from. @returns {Overlay} */
export function overlayOf(shown, ends) {
  const first = shown[0]?.way;
  const routes = !first ? [] : "hops" in first ? [first.hops] : first.leaves.map((leaf) => leaf.hops);
  return {
    paths: shown.map(({ style, label, way }) => ({ style, label, links: linksOf(way) })),
    nodes: [...new Set([...ends, ...routes.flatMap((hops) => [hops[0], hops.at(-1)])])].filter((name) => name !== undefined),
    // RSVP-TE names every hop, and numbers on all of them would say nothing.
    stops: first && "hops" in first && first.segments.some((segment) => !segment.address) ? first.segments.map(({ toNode }) => toNode) : [],
  };
}
