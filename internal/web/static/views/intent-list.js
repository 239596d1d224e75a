import { call } from "../lib/api.js";
import { entered, h, icon } from "../lib/dom.js";
import { address, delay, ends, idOf, seconds } from "../lib/format.js";
import { Listing } from "../lib/listing.js";
import { code, empty, intentState, muted, options, protectionState } from "../lib/parts.js";

/** @type {[string, string][]} */
const NARROWINGS = [
  ["", "All"],
  ["status.state != INSTALLED", "Not installed"],
  ["spec.protection:*", "Protected"],
];

/** @type {import("../shell.js").View} */
export function intentList({ signal, network }) {
  const listing = new Listing(
    signal,
    {
      noun: "intents",
      fields: ["name=", "spec.headend=", "spec.endpoint="],
      get: (request, signal) => call("GET /v1/intents", request, signal).then((page) => [page.intents, page.nextPageToken]),
    },
    "",
  );
  const first = network.mayWrite ? "Create one with New intent, or with " : "An operator can create one with ";
  return () => [
    h(
      "header",
      {},
      h("h2", {}, "Intents"),
      h(
        "a",
        { class: network.mayWrite ? "button primary" : "button", href: "#/new" },
        network.mayWrite ? [icon("plus"), "New intent"] : "Try a path",
      ),
      listing.searchBox(),
      h("select", { "aria-label": "Which intents", onchange: (event) => listing.narrow(entered(event)) }, options(NARROWINGS)),
    ),
    h(
      "div",
      { class: "rows" },
      listing.render((intents) => h("ul", {}, intents.map(row)), empty("There are no intents yet", first, code("pcectl apply"), ".")),
    ),
  ];
}

/** @param {api.Intent} intent */
function row({ name, spec, status }) {
  const metrics = (status?.lsps[0]?.path ?? status?.lsps[0]?.tree)?.metrics;
  return h(
    "li",
    { "data-key": name },
    h(
      "a",
      { href: address(name), "aria-current": location.hash === address(name) && "true" },
      h("strong", {}, idOf(name)),
      intentState(status?.state),
      muted(ends(spec)),
      protectionState(status?.protection) || muted(metrics?.delay && delay(seconds(metrics.delay))),
    ),
  );
}
