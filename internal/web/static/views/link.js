// One link, in both directions.
import { bandwidth, delay, NONE, percent, seconds } from "../lib/format.js";
import { awaited, badge, empty, nodeLink, panelHead, section, table } from "../lib/parts.js";
import { conditionOf, edgeKey, edgeTitle } from "../map/graph.js";
import { maintenance } from "./maintenance.js";

/** @import { Child } from "../lib/dom.js" */
/** @import { Edge, Graph } from "../map/graph.js" */

/** @param {Edge} edge */
export const edgeState = (edge) =>
  badge(/** @type {const} */ ({ up: "good", down: "bad", drained: "held" })[conditionOf(edge)], conditionOf(edge));

/** @type {Record<string, (link: api.Link, graph: Graph) => string | number | undefined>} */
const ATTRIBUTES = {
  State: (link) => (link.down ? "down" : link.drained || link.drain ? "drained" : "up"),
  Load: (link, graph) => percent(graph.load(link)),
  Capacity: (link) => bandwidth(link.bandwidthBps),
  Measured: (link) => bandwidth(link.utilizedBandwidthBps),
  Booked: (link, graph) => bandwidth(graph.booked(link)),
  Delay: (link) => delay(seconds(link.delay)),
  Jitter: (link) => delay(seconds(link.jitter)),
  Loss: (link) => percent(link.lossPercent),
  "IGP metric": (link) => link.igp,
  "TE metric": (link) => link.te,
  "Adjacency SID": (link) => link.adjSid,
  Address: (link) => link.localAddress,
  Affinities: (link) => link.affinities.join(", "),
  SRLGs: (link) => link.srlgs.join(", "),
};

/** @param {Edge} edge @param {Graph} graph */
function attributes({ links }, graph) {
  const rows = Object.entries(ATTRIBUTES)
    .map(([name, of]) => [name, ...links.map((link) => String(of(link, graph) ?? "") || NONE)])
    .filter((row) => row.slice(1).some((value) => value !== NONE));
  const heads = ["From", ...links.map((link) => `${link.id?.fromNode} →`)];
  return table(rows, Object.fromEntries(heads.map((head, i) => [head, (/** @type {Child[]} */ row) => row[i]])));
}

/** @type {import("../shell.js").View} */
export function linkView(visit) {
  const { network, map, name } = visit;
  const [fromNode, toNode, index] = name.slice("links/".length).split(":");
  const link = { fromNode, toNode, index: Number(index ?? 0) };
  const upkeep = maintenance(visit, { link });
  return () => {
    const { graph } = network;
    const edge = graph?.edges.get(edgeKey(link));
    map.pointOut({ edge: edge?.key, ...upkeep.overlay() });
    if (!graph || !edge) {
      const gone = network.absence !== "loading" || graph;
      return [
        panelHead("Link", `${fromNode} – ${toNode}`),
        gone ? empty("This link is not on the map") : awaited({}),
        upkeep.render(false),
      ];
    }
    return [
      panelHead("Link", edgeTitle(edge), edgeState(edge), nodeLink(edge.a.name), nodeLink(edge.b.name)),
      upkeep.render(true),
      section("Attributes", attributes(edge, graph)),
    ];
  };
}
