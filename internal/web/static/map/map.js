// The map with its search, its controls and its legend.
import { call } from "../lib/api.js";
import { entered, h } from "../lib/dom.js";
import { address } from "../lib/format.js";
import { changed, mount, poll, successive } from "../lib/live.js";
import { awaited, code, empty, failure, iconButton, options } from "../lib/parts.js";
import { MapCanvas } from "./canvas.js";
import { conditionOf, edgeKey, edgeTitle } from "./graph.js";
import { bandNames, MEASURES, worst } from "./measures.js";
import { compose } from "./scene.js";

/** @import { Answer } from "../lib/live.js" */
/** @import { Network } from "../network.js" */
/** @import { Edge } from "./graph.js" */
/** @import { Overlay, Scene } from "./scene.js" */

/** Links that keep changing are painted no more often than this. */
const UPDATE_PERIOD = 500;

export class NetworkMap {
  #network;
  #canvas;
  #nextAlgorithm;
  #measure = MEASURES.load;
  #algorithm = "";
  #search = "";
  /** @type {Answer<Set<string>>} The edges of the chosen algorithm. */
  #only = {};
  /** @type {Overlay} */
  #overlay = {};
  /** @type {Scene | undefined} */
  #scene;
  /** What the scene was made from, and when. */
  #made = { from: /** @type {unknown[]} */ ([]), version: 0, time: 0 };
  /** What has been brought into view. */
  #revealed = "";

  /** @param {AbortSignal} signal @param {Network} network */
  constructor(signal, network) {
    this.#network = network;
    this.#nextAlgorithm = successive(signal);
    this.#canvas = new MapCanvas(signal, (edge) => this.#caption(edge));
    const controls = mount(signal, h("div", { class: "controls" }), () => this.#render());
    const keys = h(
      "p",
      { id: "map-keys", class: "keys" },
      "Arrows move, + and − zoom, 0 shows all, Enter opens the node nearest the cross.",
    );
    this.element = h("section", { class: "map", "aria-label": "Map" }, this.#canvas.element, keys, controls);
  }

  focus() {
    this.#canvas.element.focus();
  }

  /** @param {Overlay} overlay A view calls this whenever it renders. */
  pointOut(overlay) {
    if (JSON.stringify(overlay) === JSON.stringify(this.#overlay)) return;
    this.#overlay = overlay;
    changed();
  }

  #compose() {
    const { graph, connected } = this.#network;
    const from = [graph, this.#measure, this.#only.value, this.#overlay, connected];
    if (from.every((input, i) => input === this.#made.from[i])) {
      // The next poll of the status renders again, so what is put off here is not lost.
      if ((graph?.version ?? 0) === this.#made.version || performance.now() - this.#made.time < UPDATE_PERIOD) return;
    }
    this.#made = { from, version: graph?.version ?? 0, time: performance.now() };
    this.#scene = graph && compose(graph, this.#measure, this.#only.value, this.#overlay, connected);
    this.#canvas.show(this.#scene);

    const subject = this.#scene?.prominent.size
      ? JSON.stringify([this.#overlay.nodes, this.#overlay.edge, this.#scene.paths.map(({ label }) => label)])
      : "";
    if (subject !== this.#revealed) this.#canvas.reveal([...(this.#scene?.prominent ?? [])]);
    this.#revealed = subject;
  }

  /** @param {Edge} edge */
  #caption(edge) {
    const value = this.#scene && worst(this.#measure, edge, this.#scene.graph);
    const measured = `${this.#measure.label.toLowerCase()} ${value === undefined ? "unknown" : this.#measure.text(value)}`;
    return `${edgeTitle(edge)}: ${conditionOf(edge) === "up" ? measured : conditionOf(edge)}`;
  }

  /** @param {string} algorithm Its links are read again whenever the topology has changed. */
  #narrowTo(algorithm) {
    const signal = this.#nextAlgorithm();
    let last = { etag: /** @type {string | undefined} */ (""), edges: new Set([""]) };
    const read = async () => {
      const etag = this.#network.graph?.etag;
      if (etag === last.etag) return last.edges;
      const { links } = await call("GET /v1/{name=topology/algorithms/*}", { name: `topology/algorithms/${algorithm}` }, signal);
      last = { etag, edges: new Set(links.map(edgeKey)) };
      return last.edges;
    };
    this.#algorithm = algorithm;
    this.#only = algorithm ? poll(signal, 1000, read) : {};
    changed();
  }

  #render() {
    if (this.#algorithm && !this.#network.graph?.algorithms.includes(Number(this.#algorithm))) this.#narrowTo("");
    this.#compose();
    if (!this.#scene) return h("div", { class: "absent" }, this.#absence());
    const { algorithms } = this.#scene.graph;
    /** @param {Event} event */
    const chooseMeasure = (event) => {
      this.#measure = MEASURES[entered(event)];
      changed();
    };
    return [
      h(
        "div",
        { class: "tools" },
        this.#searchBox(),
        h(
          "select",
          { "aria-label": "Colour links by", onchange: chooseMeasure },
          options(Object.entries(MEASURES).map(([name, { label }]) => [name, label])),
        ),
        algorithms.length > 0 &&
          h(
            "select",
            { "aria-label": "Flexible Algorithm", onchange: (event) => this.#narrowTo(entered(event)) },
            options([["", "All links"]]),
            options(algorithms.map((id) => [String(id), `Algorithm ${id}`])),
          ),
        failure(this.#only.error),
      ),
      h(
        "div",
        { class: "zoom" },
        iconButton("plus", "Zoom in", () => this.#canvas.zoom(1.5)),
        iconButton("minus", "Zoom out", () => this.#canvas.zoom(1 / 1.5)),
        iconButton("fit", "Show all", () => this.#canvas.fit()),
      ),
      this.#legend(this.#scene),
    ];
  }

  #absence() {
    const { absence, outage } = this.#network;
    if (absence === "loading") return awaited({ error: outage });
    if (absence === "too large") return empty("The topology is too large to draw", "The lists and the paths' details still work.");
    return empty("There is no topology yet", "Import one with ", code("pcectl topology import FILE"), ", or add a BGP-LS peer.");
  }

  #searchBox() {
    const { graph } = this.#network;
    const found = this.#search ? (graph?.find(this.#search, 12) ?? []) : [];
    /** @param {Event} event */
    const oninput = (event) => {
      const input = /** @type {HTMLInputElement} */ (event.target);
      this.#search = input.value;
      input.setCustomValidity(graph?.find(input.value, 1).length ? "" : "No node has this in its name or router ID.");
      const picked = !(event instanceof InputEvent) || event.inputType === "insertReplacementText";
      if (picked && input.value) input.form?.requestSubmit();
      changed();
    };
    /** @param {Event} event */
    const onsubmit = (event) => {
      event.preventDefault();
      const [best] = graph?.find(this.#search, 1) ?? [];
      if (!best || !this.#search) return;
      this.#canvas.reveal([best]);
      location.hash = address(`nodes/${best.name}`);
    };
    const label = "Find a node";
    return h(
      "form",
      { role: "search", onsubmit },
      h("input", { type: "search", list: "found-nodes", placeholder: label, "aria-label": label, autocomplete: "off", oninput }),
      h("datalist", { id: "found-nodes" }, options(found.map(({ name, node }) => [name, node.routerId]))),
    );
  }

  /** @param {Scene} scene */
  #legend({ limits, groups, paths, graph, connected }) {
    /** @param {string} style @param {string} label */
    const entry = (style, label) => h("li", {}, h("span", { class: `sample ${style}` }), label);
    const outside = `not in ${this.#algorithm}`;
    const others = /** @type {const} */ (["unknown", "drained", "down", "outside"]).filter((style) => groups.get(style)?.length);
    return h(
      "ul",
      { class: "legend", "aria-label": "Legend" },
      [...new Map(paths.map((path) => [path.style, path.label]))].map(([style, label]) => entry(style, label)),
      bandNames(this.#measure, limits).map((name, band) => entry(`band${band}`, band ? name : `${this.#measure.label} ${name}`)),
      others.map((style) => entry(style, style === "outside" ? outside : style)),
      graph.ranked.some(({ name }) => !connected.has(name)) && entry("hollow", "no PCEP session"),
    );
  }
}
