// The form that previews a path, and then creates its intent.
import { call } from "../lib/api.js";
import { entered, h, submitted } from "../lib/dom.js";
import { address } from "../lib/format.js";
import { Action, poll, refresh } from "../lib/live.js";
import { actions, button, failure, field, notice, options, panelHead, section } from "../lib/parts.js";
import { boundTexts, overlayOf, wayDetails } from "./path.js";

/** @import { Attributes } from "../lib/dom.js" */
/** @import { Shown } from "./path.js" */

/** @type {Record<string, [string, string][]>} */
const CHOICES = {
  objective: [
    ["METRIC_IGP", "IGP metric"],
    ["METRIC_DELAY", "Delay"],
    ["METRIC_TE", "TE metric"],
    ["METRIC_JITTER", "Jitter"],
    ["METRIC_LOSS", "Loss"],
    ["METRIC_HOPS", "Hops"],
  ],
  protection: [
    ["", "None"],
    ["link", "Shares no link"],
    ["node", "Shares no node"],
    ["srlg", "Shares no SRLG"],
  ],
  setup: [
    ["SETUP_TYPE_SR_MPLS", "SR-MPLS"],
    ["SETUP_TYPE_SRV6", "SRv6"],
    ["SETUP_TYPE_RSVP_TE", "RSVP-TE"],
  ],
};

const NO_PATH = { OUTCOME_NO_PATH: "No path", OUTCOME_GAVE_UP: "The search gave up", OUTCOME_CHAIN_UNAVAILABLE: "Another PCE is missing" };

/** @param {(name: string) => string} value @param {api.Policy | undefined} policy @returns {api.Given<api.PathSpec>} */
function specOf(value, policy) {
  /** @type {<T>(name: string, make: (n: number) => T) => T | undefined} */
  const number = (name, make) => (value(name) ? make(Number(value(name))) : undefined);
  /** @param {number} milliseconds */
  const duration = (milliseconds) => `${(milliseconds / 1000).toFixed(6)}s`;
  const bounds = {
    delay: number("delay", duration),
    jitter: number("jitter", duration),
    lossPercent: number("loss", Number),
    hops: number("hops", Number),
  };
  const avoided = value("avoid")
    .split(/[\s,]+/)
    .filter(Boolean);
  const parameters = Object.fromEntries(policy?.spec?.parameters.map(({ name }) => [name, value(`parameter.${name}`)]) ?? []);
  return {
    headend: value("headend"),
    endpoint: value("endpoint"),
    color: number("colour", Number),
    setupType: /** @type {api.SetupType} */ (value("setup")),
    // The default is left out, so that a policy's objective is not overruled.
    objectives: value("objective") === "METRIC_IGP" ? [] : [{ metric: /** @type {api.Metric} */ (value("objective")) }],
    bounds: Object.values(bounds).some((bound) => bound !== undefined) ? bounds : undefined,
    bandwidthBps: number("bandwidth", (megabits) => (megabits * 1e6).toFixed()),
    affinities: avoided.length ? { excludeAny: avoided } : undefined,
    algorithm: number("algorithm", (id) => ({ id, strict: true })),
    protection: value("protection")
      ? { disjoint: { node: value("protection") === "node", srlg: value("protection") === "srlg" } }
      : undefined,
    policies: policy ? [{ name: value("policy"), parameters }] : [],
  };
}

/** @type {import("../shell.js").View} */
export function createView({ signal, network, map }) {
  /** @type {Action<{spec: api.Given<api.PathSpec>, found: api.ComputePathResponse}>} */
  const preview = new Action(signal);
  const creation = new Action(signal);
  const policies = poll(signal, 30_000, async () => (await call("GET /v1/policies", { pageSize: 1000 }, signal)).policies);
  /** @type {Record<string, string>} */
  const typed = {};
  const policy = () => policies.value?.find(({ name }) => name === `policies/${typed.policy}`);

  /** @param {Event} event What is created is what was previewed, so an edit withdraws the preview. */
  const edited = (event) => {
    const { name } = /** @type {HTMLInputElement} */ (event.target);
    typed[name] = entered(event).trim();
    if (name !== "name") preview.reset();
    creation.reset();
  };
  /** @param {Event} event */
  const compute = async (event) => {
    const spec = specOf(submitted(event), policy());
    await preview.run(async (signal) => ({ spec, found: await call("POST /v1/paths:compute *", { spec }, signal) }));
    requestAnimationFrame(() => document.getElementById("preview")?.scrollIntoView({ block: "nearest" }));
  };
  const create = async () => {
    const name = /** @type {HTMLInputElement} */ (document.getElementsByName("name")[0]);
    name.setCustomValidity(typed.name ? "" : "The intent needs a name.");
    const named = name.reportValidity();
    name.setCustomValidity("");
    const request = { intentId: typed.name, intent: { spec: preview.value?.spec } };
    if (!named || !(await creation.run((signal) => call("POST /v1/intents intent", request, signal)))) return;
    location.hash = address(`intents/${request.intentId}`);
    refresh();
  };

  /** @param {string} label @param {string} name @param {Attributes} more */
  const text = (label, name, more = {}) => field(label, h("input", { name, autocomplete: "off", spellcheck: "false", ...more }));
  /** @param {string} label @param {string} name @param {Attributes} more */
  const amount = (label, name, more = {}) => text(label, name, { type: "number", min: 0, step: "any", ...more });
  /** @param {string} label @param {string} name @param {[string, string][]} choices */
  const choice = (label, name, choices = CHOICES[name]) => field(label, h("select", { name }, options(choices)));
  /** @param {string} label @param {string} name */
  const node = (label, name) => {
    const found = network.graph?.find(typed[name] ?? "", 30) ?? [];
    return [
      text(label, name, { required: true, list: `${name}s` }),
      h("datalist", { id: `${name}s` }, options(found.map(({ name }) => [name, ""]))),
    ];
  };

  const rarer = () => [
    amount("Jitter at most, ms", "jitter"),
    amount("Hops at most", "hops", { min: 1, step: 1 }),
    choice("Setup", "setup"),
    choice("Algorithm", "algorithm", [["", "Any"], ...(network.graph?.algorithms ?? []).map(twice)]),
    text("Affinities to avoid", "avoid"),
    choice("Policy", "policy", [["", "None"], ...(policies.value ?? []).map(({ name }) => twice(name.slice("policies/".length)))]),
    policy()?.spec?.parameters.map(({ name, values }) =>
      values.length ? choice(name, `parameter.${name}`, values.map(twice)) : text(name, `parameter.${name}`),
    ),
  ];

  return () => {
    const { spec, found } = preview.value ?? {};
    const shown = found ? shownOf(found, Boolean(spec?.protection)) : [];
    map.pointOut(overlayOf(shown, [typed.headend, typed.endpoint]));
    const ready = found?.outcome === "OUTCOME_FOUND";
    return [
      panelHead("Intent", network.mayWrite ? "New intent" : "Try a path"),
      h(
        "form",
        { class: "pair", onsubmit: compute, oninput: edited },
        network.mayWrite && text("Name", "name", { pattern: "[A-Za-z0-9][A-Za-z0-9._\\-]{0,55}", title: "Letters, digits, and . _ -" }),
        amount("Colour", "colour", { max: 2 ** 32 - 1, step: 1 }),
        node("Headend", "headend"),
        node("Endpoint", "endpoint"),
        choice("Minimise", "objective"),
        choice("Protection path", "protection"),
        amount("Delay at most, ms", "delay"),
        amount("Loss at most, %", "loss", { max: 100 }),
        amount("Bandwidth, Mbps", "bandwidth"),
        h("details", {}, h("summary", {}, "More constraints"), h("div", { class: "pair" }, rarer())),
        actions(
          h("button", { class: found ? "" : "primary" }, preview.busy ? "Computing…" : "Preview"),
          network.mayWrite &&
            button(found && !ready ? "Create anyway" : "Create", create, { class: ready ? "primary" : "", disabled: !found }),
        ),
      ),
      h(
        "div",
        { id: "preview" },
        failure(preview.error ?? creation.error),
        found && !ready && noPath(found),
        shown.map(({ label, way }) => section(label, wayDetails(way, found?.bounds))),
      ),
    ];
  };
}

/** @param {string | number} value @returns {[string, string]} */
const twice = (value) => [String(value), String(value)];

/** @param {api.ComputePathResponse} found @param {boolean} protectedToo @returns {Shown[]} */
const shownOf = ({ paths }, protectedToo) =>
  paths.map((way, i) =>
    protectedToo && i ? { style: "protection", label: "Protection path", way } : { style: "working", label: "Working path", way },
  );

/** @param {api.ComputePathResponse} found */
function noPath({ outcome, reason, nearestBounds }) {
  const nearest = boundTexts(nearestBounds);
  const title = new Map(Object.entries(NO_PATH)).get(outcome);
  return notice("warn", `${title}: ${reason}.`, nearest.length > 0 && h("p", {}, `The nearest that would work: ${nearest.join(", ")}.`));
}
