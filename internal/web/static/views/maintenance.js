// What-if and drain, for a link or a node. A drain starts only from its own what-if.
import { call } from "../lib/api.js";
import { h, submitted } from "../lib/dom.js";
import { time } from "../lib/format.js";
import { Action, changed, poll, refresh } from "../lib/live.js";
import { actions, button, failure, field, muted, section } from "../lib/parts.js";
import { edgeKey } from "../map/graph.js";
import { drainProgress } from "./drain.js";
import { prediction, predictionOverlay } from "./what-if.js";

const MAX_LISTED = 30;

/** @param {import("../shell.js").Visit} visit @param {{link?: api.LinkId, node?: string}} target */
export function maintenance({ signal, network }, { link, node }) {
  const [links, nodes] = [link ? [link] : [], node ? [node] : []];
  const scenarios = { fail: { failedLinks: links, failedNodes: nodes }, drain: { drainedLinks: links, drainedNodes: nodes } };
  /** @type {Action<api.WhatIfResponse>} */
  const trial = new Action(signal);
  const write = new Action(signal);
  /** @type {keyof typeof scenarios | undefined} */
  let asked;
  let askedAt = 0;
  let chosen = 0;

  const drains = () =>
    network.drains.value?.filter(({ spec }) => (link ? spec?.link && edgeKey(spec.link) === edgeKey(link) : spec?.node === node));
  const remaining = poll(signal, 1000, async () => {
    /** @type {Map<string, api.RemainingLsp[]>} Each direction of a link can have a drain of its own. */
    const lsps = new Map();
    for (const { name: parent } of drains()?.filter(({ status }) => status?.remainingCount) ?? []) {
      const page = await call("GET /v1/{parent=drains/*}/remainingLsps", { parent, pageSize: MAX_LISTED }, signal);
      lsps.set(parent, page.remainingLsps);
    }
    return lsps;
  });

  /** @param {typeof asked} question Asking again what is shown closes it. */
  const ask = (question) => {
    [asked, askedAt, chosen] = [question === asked ? undefined : question, Date.now(), 0];
    trial.reset();
    const request = asked && { scenario: scenarios[asked], maxImpacts: MAX_LISTED, maxLinkLoads: 5 };
    if (request) trial.run((signal) => call("POST /v1/scenarios:whatIf *", request, signal));
  };
  /** @param {(signal: AbortSignal) => Promise<unknown>} work */
  const change = async (work) => {
    if (write.busy) return;
    if (await write.run(work)) ask(undefined);
    refresh();
  };
  /** @param {Event} event */
  const start = (event) => {
    const value = submitted(event);
    const spec = { link, node, reason: value("reason"), movesPerSecond: Number(value("rate")) };
    change((signal) => call("POST /v1/drains drain", { drain: { spec } }, signal));
  };
  /** @param {api.Drain} drain */
  const end = ({ name, etag }) =>
    change(async (signal) => {
      await call("DELETE /v1/{name=drains/*}", { name, etag }, signal);
      network.drains.value = network.drains.value?.filter((drain) => drain.name !== name);
    });
  /** @param {number} i */
  const choose = (i) => {
    chosen = i;
    changed();
  };
  /** @param {keyof typeof scenarios} question @param {string} label */
  const toggle = (question, label) => button(label, () => ask(question), { "aria-pressed": String(asked === question) });

  const startForm = () =>
    h(
      "form",
      { class: "pair", onsubmit: start },
      field("Reason", h("input", { name: "reason", maxlength: 250 })),
      field(
        "LSPs to move a second",
        h("input", { name: "rate", type: "number", min: 0.001, max: 100_000, step: "any", placeholder: "default" }),
      ),
      actions(h("button", { class: "primary" }, "Start the drain")),
    );

  return {
    overlay: () => trial.value && predictionOverlay(trial.value, chosen),
    /** @param {boolean} present Whether the link or node is in the topology. */
    render: (present) => [
      failure(write.error),
      drains()?.map((drain) =>
        drainProgress(drain, remaining.value?.get(drain.name) ?? [], network.mayWrite && actions(button("Undrain", () => end(drain)))),
      ),
      present &&
        section(
          "What if",
          actions(
            toggle("fail", "What if it fails?"),
            !drains()?.length && toggle("drain", network.mayWrite ? "Drain…" : "What if it is drained?"),
          ),
          trial.busy && muted("Trying it on a copy of the network…"),
          failure(trial.error),
          trial.value && [
            h("p", { class: "muted" }, `For the network as it was at ${time(askedAt)}.`),
            prediction(trial.value, chosen, choose),
            asked === "drain" && network.mayWrite && startForm(),
          ],
        ),
    ],
  };
}
