// The pages that are tables.
import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { counted, delay, idOf, NONE, quoted, searchAddress, seconds, setupType, time, whole, words } from "../lib/format.js";
import { Listing } from "../lib/listing.js";
import { awaited, code, commas, empty, linkTo, lspState, muted, nodeLink, replicaState, sessionState, table } from "../lib/parts.js";
import { controlOf } from "./lsp.js";
import { lspsOf } from "./node.js";
import { routeOf } from "./path.js";
import { rules } from "./terms.js";

/** @import { Child } from "../lib/dom.js" */
/** @import { Source } from "../lib/listing.js" */
/** @import { View } from "../shell.js" */

const MEMBERS_SHOWN = 8;

/**
 * @template {{name: string}} Row
 * @param {Source<Row> & {title: string, example: string, none: [string, ...Child[]]}} source @param {Record<string, (row: Row) => Child>} columns
 * @returns {View}
 */
const tablePage =
  (source, columns) =>
  ({ signal, name, query }) => {
    const listing = new Listing(signal, source, query.get("q") ?? "");
    const remember = (/** @type {string} */ text) => history.replaceState(null, "", searchAddress(name, text));
    return () => [
      h(
        "header",
        {},
        h("h1", {}, source.title),
        h("p", { class: "muted" }, "Search by name, or filter: ", code(source.example)),
        listing.searchBox(remember),
      ),
      h(
        "div",
        { class: "sheet" },
        listing.render((rows) => table(rows, columns, (row) => row.name), empty(...source.none)),
      ),
    ];
  };

const sessionsPage = tablePage(
  {
    title: "Routers",
    noun: "routers",
    example: "lsp_count > 0",
    fields: ["node=", "address=", "router_id="],
    none: [
      "No router is connected",
      "Point a router's PCEP at the controller's ",
      code("--pcep-listen"),
      ". Off loopback it also needs a Peer.",
    ],
    get: (request, signal) => call("GET /v1/sessions", request, signal).then((page) => [page.sessions, page.nextPageToken]),
  },
  {
    Router: (session) => (session.node ? nodeLink(session.node) : muted("not in the topology")),
    State: sessionState,
    Address: (session) => session.address,
    Replica: (session) => session.replica,
    Reports: lspsOf,
    Delegated: (session) => whole(session.delegationCount),
    Setup: (session) => session.capabilities?.setupTypes.map(setupType).join(", "),
    MSD: (session) => session.capabilities?.msd ?? NONE,
    Security: (session) => [session.tls?.version, session.md5 && "TCP-MD5"].filter(Boolean).join(", ") || muted("none"),
    Since: (session) => time(session.startTime),
  },
);

/** @type {View} */
function routersPage(visit) {
  const renderSessions = sessionsPage(visit);
  const { replicas } = visit.network;
  /** @type {Record<string, (replica: api.Replica) => Child>} */
  const columns = {
    Replica: (replica) => idOf(replica.name),
    Role: (replica) => replicaState(replica),
    Address: (replica) => replica.address,
    Sessions: (replica) => whole(replica.sessionCount),
    LSPs: (replica) => whole(replica.lspCount),
    Delegated: (replica) => whole(replica.delegationCount),
  };
  return () => [
    h("header", {}, h("h1", {}, "Replicas")),
    h("div", { class: "sheet" }, replicas.value ? table(replicas.value, columns) : awaited(replicas)),
    renderSessions(),
  ];
}

const lspsPage = tablePage(
  {
    title: "LSPs",
    noun: "LSPs",
    example: "delegated = true AND state = DOWN",
    fields: ["symbolic_name=", "headend=", "endpoint="],
    none: ["No router has reported an LSP", "Those of intents appear here, and so do those that routers configure themselves."],
    get: async (request, signal) => {
      // As a parent, a router spares the server a look at every other's LSPs.
      const router = /^router_id = "([\d.]+)"$/.exec(request.filter)?.[1];
      const page = await call("GET /v1/lsps", { ...request, parent: router && `routers/${router}` }, signal);
      return [page.lsps, page.nextPageToken];
    },
  },
  {
    LSP: (/** @type {api.Lsp} */ lsp) => linkTo(lsp.name, lsp.symbolicName),
    State: lspState,
    Headend: (lsp) => lsp.headend || lsp.routerId,
    Endpoint: (lsp) => (lsp.tree ? counted(lsp.tree.leaves.length, "endpoint") : lsp.endpoint || lsp.endpointAddress),
    Colour: (lsp) => lsp.color || NONE,
    Intent: (lsp) => (lsp.intent ? linkTo(lsp.intent) : NONE),
    Control: controlOf,
    Delay: (lsp) => delay(seconds((lsp.tree ?? lsp.path)?.metrics?.delay)),
    Path: (lsp) => h("span", { class: "clipped muted" }, lsp.pathFault || (lsp.path && routeOf(lsp.path))),
  },
);

const policiesPage = tablePage(
  {
    title: "Policies",
    noun: "policies",
    example: "spec.association.id = 100",
    fields: ["name="],
    none: [
      "There are no policies",
      "A policy adds constraints to the intents and LSPs that name it. Create one with ",
      code("pcectl apply"),
      ".",
    ],
    get: (request, signal) => call("GET /v1/policies", request, signal).then((page) => [page.policies, page.nextPageToken]),
  },
  {
    Policy: (/** @type {api.Policy} */ policy) => h("strong", {}, idOf(policy.name)),
    Association: ({ spec }) => `${spec?.association?.id} at ${spec?.association?.source}`,
    Parameters: ({ spec }) =>
      spec?.parameters.map(({ name, type, values }) => h("div", {}, `${name}: `, muted(values.join(", ") || words(type, "TYPE_")))),
    Rules: rules,
    "May give up": ({ spec }) => spec?.relax.map((constraint) => words(constraint, "CONSTRAINT_")).join(", ") || NONE,
    Group: (policy) => h("a", { href: searchAddress("groups", `configured_as = ${quoted(idOf(policy.name))}`) }, "Members"),
  },
);

const groupsPage = tablePage(
  {
    title: "Groups",
    noun: "groups",
    example: "association.type = PROTECTION",
    fields: ["name=", "configured_as="],
    none: ["There are no groups", "Protection, disjointness, policies and SR Policies each make one."],
    get: (request, signal) => call("GET /v1/groups", request, signal).then((page) => [page.groups, page.nextPageToken]),
  },
  {
    Group: (group) => h("strong", {}, idOf(group.name)),
    Type: ({ association }) => words(association?.type ?? "", "ASSOCIATION_TYPE_").replace("sr policy", "SR Policy"),
    "Configured as": (group) => group.configuredAs || NONE,
    Members: ({ name, members, memberCount }) =>
      commas([
        ...members.slice(0, MEMBERS_SHOWN).map(({ lsp, intent, role }) => [linkTo(lsp || intent), role && muted(` (${role})`)]),
        ...(memberCount > MEMBERS_SHOWN
          ? [h("a", { href: searchAddress("lsps", `groups:${quoted(name)}`) }, `all ${whole(memberCount)}`)]
          : []),
      ]),
  },
);

export const PAGES = new Map(Object.entries({ routers: routersPage, lsps: lspsPage, policies: policiesPage, groups: groupsPage }));
