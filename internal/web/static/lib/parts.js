// The pieces that views are made of.
import { h, icon } from "./dom.js";
import { address, idOf, NONE, words } from "./format.js";

/** @import { Attributes, Child, Icon } from "./dom.js" */
/** @import { Answer } from "./live.js" */

/** @param {Icon} tone @param {Child} text Each tone has a shape of its own, and words beside it. */
export const badge = (tone, text) => h("span", { class: `badge ${tone}` }, icon(tone), text);

/** @param {Icon} tone @param {Child[]} text */
export const notice = (tone, ...text) =>
  h("div", { class: `notice ${tone}`, role: tone === "bad" ? "alert" : "status", "data-key": tone }, icon(tone), h("div", {}, text));

/** @param {Error | undefined} error */
export const failure = (error) => error && notice("bad", error.message);

/** @param {string} title @param {Child[]} advice */
export const empty = (title, ...advice) => h("div", { class: "empty" }, h("strong", {}, title), h("p", {}, advice));

/** @param {Answer<unknown>} answer What stands in for a value that has not come. */
export const awaited = (answer) => failure(answer.error) ?? h("p", { class: "empty" }, "Loading…");

/** @param {string} text */
export const code = (text) => h("code", {}, text);

/** @param {Child[]} text */
export const muted = (...text) => h("span", { class: "muted" }, text);

/** @param {Child} label @param {() => unknown} onclick @param {Attributes} more */
export const button = (label, onclick, more = {}) => h("button", { type: "button", onclick, ...more }, label);

/** @param {Icon} name @param {string} label @param {() => unknown} onclick */
export const iconButton = (name, label, onclick) => button(icon(name), onclick, { class: "square", title: label, "aria-label": label });

/** @param {Child[]} buttons */
export const actions = (...buttons) => h("div", { class: "actions", "data-key": "actions" }, buttons);

/** @param {string} label @param {Child} control */
export const field = (label, control) => h("label", { class: "field", "data-key": label }, h("span", {}, label), control);

/** @param {string} name @param {Child} label */
export const linkTo = (name, label = idOf(name)) => h("a", { href: address(name) }, label);

/** @param {string} name */
export const nodeLink = (name) => (name ? linkTo(`nodes/${name}`, name) : NONE);

/** @param {Child[]} items */
export const commas = (items) => items.map((item, i) => [i > 0 && ", ", item]);

/** @param {string} title @param {Child[]} content */
export const section = (title, ...content) => h("section", { "data-key": title }, h("h3", {}, title), content);

/** @param {string} kind @param {string} title @param {Child[]} more */
export const panelHead = (kind, title, ...more) =>
  h(
    "header",
    { class: "panel-head" },
    h("div", {}, h("p", { class: "kind" }, kind), h("h2", {}, title)),
    h("a", { class: "button square", href: "#/", title: "Close", "aria-label": "Close" }, icon("close")),
    h("div", { class: "summary" }, more),
  );

/** @param {Record<string, Child>} pairs Those without a value are left out. */
export const facts = (pairs) =>
  h(
    "dl",
    { class: "facts" },
    Object.entries(pairs)
      .filter(([, value]) => (Array.isArray(value) ? value.length > 0 : value))
      .map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]),
  );

/**
 * @template Row
 * @param {Row[]} rows @param {Record<string, (row: Row) => Child>} columns @param {(row: Row) => string} [key]
 */
export function table(rows, columns, key) {
  const heads = Object.keys(columns).map((name) => h("th", { scope: "col" }, name));
  /** @param {Row} row */
  const cells = (row) => Object.entries(columns).map(([name, cell]) => h("td", { "data-label": name }, h("div", {}, cell(row))));
  const body = rows.map((row) => h("tr", { "data-key": key?.(row) }, cells(row)));
  return h("table", {}, h("thead", {}, h("tr", {}, heads)), h("tbody", {}, body));
}

/** @param {[value: string, label: string][]} choices */
export const options = (choices) => choices.map(([value, label]) => h("option", { value, "data-key": value }, label));

/** @type {Record<api.IntentStatus_State, Icon>} */
const INTENT_TONES = {
  STATE_UNSPECIFIED: "wait",
  STATE_PENDING: "wait",
  STATE_INSTALLED: "good",
  STATE_DEGRADED: "warn",
  STATE_NO_PATH: "bad",
  STATE_FAILED: "bad",
  STATE_CONFLICT: "bad",
  STATE_HELD: "held",
  STATE_DOWN: "bad",
};

/** @param {api.IntentStatus_State} state */
export const intentTone = (state = "STATE_PENDING") => INTENT_TONES[state] ?? "warn";

/** @param {api.IntentStatus_State} state @param {string} before */
export const intentState = (state = "STATE_PENDING", before = "") => badge(intentTone(state), before + words(state, "STATE_"));

/** @param {api.IntentStatus_ProtectionState | undefined} state */
export function protectionState(state) {
  if (state === "PROTECTION_STATE_PROTECTED") return badge("shield", "protected");
  if (state === "PROTECTION_STATE_READY") return badge("shield", "backup ready");
  return state === "PROTECTION_STATE_DEGRADED" && badge("warn", "unprotected");
}

/** @param {api.Lsp} lsp */
export function lspState({ state, pathFault }) {
  if (state === "STATE_DOWN") return badge("bad", "down");
  if (pathFault) return badge("warn", `${words(state, "STATE_")}, path in doubt`);
  return badge(state === "STATE_UP" || state === "STATE_ACTIVE" ? "good" : "wait", words(state, "STATE_"));
}

/** @param {api.Session} session */
export function sessionState({ state, overLimit, mode }) {
  if (overLimit) return badge("warn", "over its limit of LSPs");
  if (state !== "STATE_UP") return badge("wait", "syncing");
  return mode === "PEER_MODE_OBSERVE" ? badge("held", "observed") : badge("good", "up");
}

/** @param {api.Replica} replica @param {string} before */
export function replicaState({ role }, before = "") {
  const sound = role === "ROLE_LEADER" || role === "ROLE_STANDBY";
  return badge(sound ? "good" : "bad", before + words(role, "ROLE_"));
}
