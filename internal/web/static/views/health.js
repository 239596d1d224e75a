// The strip of figures above the map.
import { h } from "../lib/dom.js";
import { idOf, NONE, whole } from "../lib/format.js";
import { badge, intentState, linkTo, replicaState } from "../lib/parts.js";
import { conditionOf, edgeKey } from "../map/graph.js";

/** @import { Child } from "../lib/dom.js" */
/** @import { Network } from "../network.js" */

/** @param {Child} title @param {number | undefined} count @param {Child[]} states */
const tile = (title, count, ...states) =>
  h("div", { class: "tile" }, h("h2", {}, title), h("strong", {}, count === undefined ? NONE : whole(count)), h("div", {}, states));

/** @param {Network} network */
export function health({ status, replicas, routers, graph, drains }) {
  const edges = graph && [...graph.edges.values()];
  const down = edges?.filter((edge) => conditionOf(edge) === "down") ?? [];
  const up = routers.count - routers.syncing;
  return [
    tile(
      "Intents",
      status.value?.intents,
      status.value?.intentCounts.map(({ state, count }) => intentState(state, `${whole(count)} `)),
    ),
    tile(
      linkTo("routers", "Routers"),
      routers.count,
      up > 0 && badge("good", `${whole(up)} in sync`),
      routers.syncing > 0 && badge("wait", `${whole(routers.syncing)} syncing`),
      routers.count === 0 && badge("warn", "none connected"),
    ),
    tile(
      "Links",
      edges?.length,
      edges && !down.length && badge("good", "all up"),
      down.length > 0 && linkTo(`links/${down[0].key}`, badge("bad", `${whole(down.length)} down`)),
      drains.value?.slice(0, 2).map(({ spec }) => {
        const [name, label] = spec?.link ? [`links/${edgeKey(spec.link)}`, edgeKey(spec.link)] : [`nodes/${spec?.node}`, spec?.node];
        return linkTo(name, badge("held", `drain of ${label}`));
      }),
      (drains.value?.length ?? 0) > 2 && badge("held", `${whole((drains.value?.length ?? 0) - 2)} more`),
    ),
    tile(
      linkTo("routers", "Replicas"),
      replicas.value?.length,
      replicas.value?.map((replica) => replicaState(replica, `${idOf(replica.name)}: `)),
    ),
  ];
}
