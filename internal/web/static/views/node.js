// One node, with its sessions and its links.
import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { counted, delay, percent, quoted, searchAddress } from "../lib/format.js";
import { poll } from "../lib/live.js";
import { awaited, badge, empty, facts, linkTo, muted, panelHead, section, sessionState, table } from "../lib/parts.js";
import { farEnd } from "../map/graph.js";
import { MEASURES, worst } from "../map/measures.js";
import { edgeState } from "./link.js";
import { maintenance } from "./maintenance.js";

/** @param {api.Session} session */
export const lspsOf = ({ routerId, lspCount }) =>
  h("a", { href: searchAddress("lsps", `router_id = ${quoted(routerId)}`) }, counted(lspCount, "LSP"));

/** @type {import("../shell.js").View} */
export function nodeView(visit) {
  const { signal, network, map } = visit;
  const name = visit.name.slice("nodes/".length);
  const sessions = poll(signal, 2000, async () => (await call("GET /v1/sessions", { filter: `node = ${quoted(name)}` }, signal)).sessions);
  const upkeep = maintenance(visit, { node: name });
  return () => {
    const { graph } = network;
    const vertex = graph?.vertices.get(name);
    map.pointOut({ nodes: [name], ...upkeep.overlay() });
    if (!graph || !vertex) {
      const gone = network.absence !== "loading" || graph;
      return [panelHead("Node", name), gone ? empty("This node is not on the map") : awaited({}), upkeep.render(false)];
    }
    const { node, edges } = vertex;
    return [
      panelHead("Node", name, node.drain && badge("held", "drained"), muted(node.routerId)),
      upkeep.render(true),
      section(
        "PCEP",
        sessions.value?.length
          ? table(sessions.value, { Replica: (session) => session.replica, State: sessionState, Reports: lspsOf })
          : sessions.value
            ? muted("It has no session, so no LSP can start here.")
            : awaited(sessions),
      ),
      section(
        "Links",
        table(edges, {
          To: (edge) => linkTo(`links/${edge.key}`, farEnd(edge, vertex).name + (edge.index ? ` #${edge.index}` : "")),
          State: edgeState,
          Load: (edge) => percent(worst(MEASURES.load, edge, graph)),
          Delay: (edge) => delay(worst(MEASURES.delay, edge, graph)),
        }),
      ),
      section(
        "Details",
        facts({
          Addresses: [node.routerId, ...node.addresses].filter(Boolean).join(", "),
          SRGB: node.srgb.map(({ first, last }) => `${first}–${last}`).join(", "),
          "Prefix SIDs": Object.entries(node.prefixSids).map(([algorithm, index]) => h("div", {}, `${index} in algorithm ${algorithm}`)),
          Locators: node.srv6?.locators.map(({ prefix }) => prefix).join(", "),
          MSD: node.msd,
          Domains: node.domains.join(", "),
        }),
      ),
    ];
  };
}
