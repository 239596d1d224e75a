// One intent: its paths, what it asks for, its policies and its history.
import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { counted, ends, idOf, quoted, searchAddress, setupType, time } from "../lib/format.js";
import { Action, changed, poll, refresh } from "../lib/live.js";
import {
  actions,
  awaited,
  badge,
  button,
  commas,
  empty,
  facts,
  failure,
  intentState,
  intentTone,
  linkTo,
  muted,
  notice,
  panelHead,
  protectionState,
  section,
} from "../lib/parts.js";
import { history } from "./history.js";
import { overlayOf, routeOf, wayDetails } from "./path.js";
import { rules, termTexts } from "./terms.js";

/** @import { Shown } from "./path.js" */

/** @type {Record<api.IntentLsp_Role, Omit<Shown, "way">>} */
const ROLES = {
  ROLE_UNSPECIFIED: { style: "working", label: "Path" },
  ROLE_WORKING: { style: "working", label: "Working path" },
  ROLE_PROTECTION: { style: "protection", label: "Protection path" },
  ROLE_READY: { style: "protection", label: "Backup path" },
  ROLE_REPLACED: { style: "former", label: "Replaced path" },
};

/** @type {import("../shell.js").View} */
export function intentView({ signal, network, map, name }) {
  const answer = poll(signal, 1000, async () => {
    const intent = await call("GET /v1/{name=intents/*}", { name }, signal);
    const filter = intent.spec?.policies.map((policy) => `name = ${quoted(`policies/${policy.name}`)}`).join(" OR ");
    return { intent, policies: filter ? (await call("GET /v1/policies", { filter }, signal)).policies : [] };
  });
  const renderHistory = history(signal, name);
  const renderDelete = deletion(signal);
  return () => {
    if (!answer.value) {
      map.pointOut({});
      const gone = answer.error?.status === 404 && empty("There is no such intent", "It may have been deleted.");
      return [panelHead("Intent", idOf(name)), gone || awaited(answer), renderHistory()];
    }
    const { intent, policies } = answer.value;
    const { spec, status } = intent;
    const lsps = status?.lsps ?? [];
    map.pointOut(overlayOf(lsps.flatMap(shownOf), [spec?.headend, spec?.endpoint]));
    return [
      panelHead("Intent", idOf(name), intentState(status?.state), protectionState(status?.protection), muted(ends(spec))),
      status?.reason &&
        (status.state === "STATE_INSTALLED" ? h("p", { class: "reason" }, status.reason) : notice(intentTone(status.state), status.reason)),
      status?.missing.length ? notice("warn", status.missing.join("; ")) : null,
      lsps.map((lsp) => lspSection(lsp, spec)),
      spec && specSection(intent, spec),
      spec?.policies.length
        ? section(
            "Policies",
            spec.policies.map((reference) => policyEntry(reference, policies, status)),
          )
        : null,
      renderHistory(),
      network.mayWrite && renderDelete(intent),
    ];
  };
}

/** @param {api.IntentLsp} lsp @returns {Shown[]} */
function shownOf(lsp) {
  const [way, reported] = [lsp.path ?? lsp.tree, lsp.reportedPath ?? lsp.reportedTree];
  /** @type {Shown[]} */
  const shown = way ? [{ ...ROLES[lsp.role], way }] : [];
  return reported ? [...shown, { style: "former", label: "On the router now", way: reported }] : shown;
}

/** @param {api.IntentLsp} lsp @param {api.PathSpec | undefined} spec */
function lspSection(lsp, spec) {
  const [way, reported] = [lsp.path ?? lsp.tree, lsp.reportedPath ?? lsp.reportedTree];
  if (!way && !reported) return null;
  const { style, label } = ROLES[lsp.role];
  const standing =
    lsp.role === "ROLE_READY"
      ? muted("sent on a failure")
      : lsp.installed
        ? linkTo(lsp.lsp, `LSP ${lsp.symbolicName}`)
        : badge("wait", "not in use");
  return h(
    "section",
    { "data-key": `${lsp.role} ${lsp.lsp}` },
    h("h3", {}, h("span", { class: `sample ${style}` }), label, h("span", { class: "aside" }, standing)),
    way && wayDetails(way, lsp.policyBounds ?? spec?.bounds, spec?.totalBounds),
    reported && h("p", {}, "On the router now: ", routeOf(reported) || "a path that the topology cannot follow"),
    lsp.error && notice("bad", `The router answered PCErr ${lsp.error.type}/${lsp.error.value}: ${lsp.error.description}`),
  );
}

/** @param {api.Intent} intent @param {api.PathSpec} spec */
function specSection({ labels, updateTime }, spec) {
  const more = [
    spec.explicitHops.length > 0 && counted(spec.explicitHops.length, "explicit hop"),
    spec.waypoints.length > 0 && `through ${spec.waypoints.map(({ node }) => node).join(", ")}`,
    spec.exclusions.length > 0 && counted(spec.exclusions.length, "exclusion"),
  ];
  const group = spec.disjointGroup?.name;
  return section(
    "Spec",
    facts({
      "Asks for": [...termTexts(spec), ...more].filter(Boolean).join(", ") || "least IGP metric",
      Colour: spec.color,
      Setup: spec.endpoints.length ? "" : setupType(spec.setupType),
      "Disjoint group": group && h("a", { href: searchAddress("groups", group) }, group),
      Labels: commas(Object.entries(labels).map(([key, value]) => `${key}=${value}`)),
      Changed: time(updateTime),
    }),
  );
}

/** @param {api.PolicyReference} reference @param {api.Policy[]} policies @param {api.IntentStatus | undefined} status */
function policyEntry({ name, parameters }, policies, status) {
  const given = Object.entries(parameters).map(([key, value]) => `${key} = ${value}`);
  const blamed = status?.blamedPolicies.map(idOf).includes(name) && badge("bad", "leaves no path");
  return [
    h("p", {}, h("a", { href: searchAddress("policies", name) }, name), given.length > 0 && ` with ${given.join(", ")} `, blamed),
    rules(policies.find((policy) => idOf(policy.name) === name)),
  ];
}

/** @param {AbortSignal} signal Deleting takes two steps, and only deletes the intent as it was at the first. */
function deletion(signal) {
  const action = new Action(signal);
  let etag = "";
  /** @param {string} next */
  const ask = (next) => {
    etag = next;
    changed();
  };
  /** @param {string} name */
  const confirm = async (name) => {
    if (action.busy) return;
    if (await action.run((signal) => call("DELETE /v1/{name=intents/*}", { name, etag }, signal))) location.hash = "#/";
    ask("");
    refresh();
  };
  return (/** @type {api.Intent} */ intent) =>
    h(
      "section",
      { "data-key": "delete" },
      failure(action.error),
      etag && notice("warn", "This removes its LSPs from the router, and their traffic loses its path."),
      actions(
        etag ? button("Keep it", () => ask("")) : button("Delete…", () => ask(intent.etag)),
        etag && button(`Delete ${idOf(intent.name)}`, () => confirm(intent.name), { class: "danger" }),
      ),
    );
}
