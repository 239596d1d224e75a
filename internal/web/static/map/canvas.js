// The map's canvas: what it shows, and when it is painted.
import { h } from "../lib/dom.js";
import { address } from "../lib/format.js";
import { boundsOf, Camera, distanceTo } from "./camera.js";
import { Painter } from "./draw.js";
import { listen } from "./gestures.js";
import { farEnd } from "./graph.js";
import { loadLand } from "./land.js";
import { describe } from "./scene.js";

/** @import { Point } from "./camera.js" */
/** @import { Edge, Vertex } from "./graph.js" */
/** @import { Land } from "./land.js" */
/** @import { Scene } from "./scene.js" */

/** With more nodes in sight, a gesture shifts the last picture, and a new one is painted when it rests. */
const CROWD = 600;
const REST = 120;

export class MapCanvas {
  camera = new Camera();
  #canvas = h("canvas");
  #tip = h("div", { class: "tip", hidden: true });
  element = h("div", { class: "surface", tabindex: 0, role: "application", "aria-describedby": "map-keys" }, this.#canvas, this.#tip);
  /** @type {Scene | undefined} */
  #scene;
  /** @type {Land | undefined} */
  #land;
  /** The camera as it was for the last picture. */
  #painted = { x: 0, y: 0, scale: 1, crowd: 0 };
  #frame = 0;
  #rest = 0;
  /** @type {(() => void) | undefined} How the camera was aimed, until the user moves it. A new size aims it again. */
  #aim = () => this.#fitAll();

  /** @param {AbortSignal} signal @param {(edge: Edge) => string} caption */
  constructor(signal, caption) {
    listen(this.element, this.camera, {
      moved: () => this.#moved(),
      fit: () => this.fit(),
      choose: (pixel, reach) => {
        const found = this.#at(pixel, reach);
        if (found) location.hash = address("key" in found ? `links/${found.key}` : `nodes/${found.name}`);
      },
      hover: (pixel) => {
        const found = pixel && this.#at(pixel, 8);
        this.#tip.hidden = !found;
        this.element.classList.toggle("pointing", Boolean(found));
        if (!found) return;
        this.#tip.textContent = "key" in found ? caption(found) : found.name;
        const left = Math.min(pixel.x + 12, this.camera.width - this.#tip.offsetWidth - 4);
        this.#tip.style.translate = `${left}px ${pixel.y + 16}px`;
      },
    });
    const sizes = new ResizeObserver(() => this.#resize());
    sizes.observe(this.element);
    signal.addEventListener("abort", () => sizes.disconnect());
    document.addEventListener("themechange", () => this.#repaint(), { signal });
  }

  /** @param {Scene | undefined} scene */
  show(scene) {
    const [old, graph] = [this.#scene?.graph, scene?.graph];
    this.#scene = scene;
    this.element.setAttribute("aria-label", scene ? describe(scene) : "An empty map");
    this.camera.wraps = Boolean(graph?.geographic);
    if (graph !== old) {
      if (graph?.geographic !== old?.geographic || graph?.title !== old?.title) this.#aim = () => this.#fitAll();
      this.#resize();
    }
    if (graph?.geographic && !this.#land) {
      this.#land = [];
      loadLand().then(
        (land) => {
          this.#land = land;
          this.#repaint();
        },
        () => (this.#land = undefined),
      );
    }
    this.#repaint();
  }

  fit() {
    this.#aim = () => this.#fitAll();
    this.#resize();
  }

  /** @param {number} factor */
  zoom(factor) {
    this.camera.zoom(factor);
    this.#moved();
  }

  /** @param {Vertex[]} vertices Moves the camera only if they are out of sight, or too close together to tell apart. */
  reveal(vertices) {
    const { camera } = this;
    const around =
      vertices.length > 2 ? vertices : vertices.flatMap((vertex) => [vertex, ...vertex.edges.map((edge) => farEnd(edge, vertex))]);
    const { left, right, top, bottom } = boundsOf(around);
    const legible = Math.max(right - left, bottom - top) * camera.scale > Math.min(camera.width, camera.height) / 8;
    if (!vertices.length || (legible && vertices.every((vertex) => camera.shows(camera.toScreen(vertex), 20)))) return;
    this.#aim = () => {
      camera.fit(around);
      camera.zoom(0.8);
    };
    this.#resize();
  }

  #fitAll() {
    this.camera.fit(this.#scene?.graph.ranked ?? []);
  }

  #resize() {
    const { camera, element } = this;
    if (!element.clientWidth) return;
    Object.assign(camera, { width: element.clientWidth, height: element.clientHeight });
    const whole = Object.assign(new Camera(), camera);
    whole.fit(this.#scene?.graph.ranked ?? []);
    camera.whole = whole.scale;
    this.#aim?.();
    this.#repaint();
  }

  #moved() {
    this.#aim = undefined;
    this.#tip.hidden = true;
    if (this.#painted.crowd < CROWD) return this.#repaint();
    const { camera } = this;
    const centre = camera.toScreen(this.#painted);
    const [dx, dy] = [centre.x - camera.width / 2, centre.y - camera.height / 2];
    this.#canvas.style.transform = `translate(${dx}px, ${dy}px) scale(${camera.scale / this.#painted.scale})`;
    clearTimeout(this.#rest);
    this.#rest = setTimeout(() => {
      this.#rest = 0;
      this.#repaint();
    }, REST);
  }

  #repaint() {
    if (this.#rest) return;
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#paint();
    });
  }

  #paint() {
    const { camera } = this;
    const [canvas, pen] = [this.#canvas, this.#canvas.getContext("2d")];
    const [width, height] = [Math.round(camera.width * devicePixelRatio), Math.round(camera.height * devicePixelRatio)];
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    canvas.style.transform = "";
    pen?.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen?.clearRect(0, 0, camera.width, camera.height);
    const crowd = pen && this.#scene ? new Painter(pen, camera).paint(this.#scene, this.#land ?? []) : 0;
    this.#painted = { x: camera.x, y: camera.y, scale: camera.scale, crowd };
  }

  /** @param {Point} pixel @param {number} reach @returns {Vertex | Edge | undefined} The nearest node within reach, or else link. */
  #at(pixel, reach) {
    const { camera } = this;
    const graph = this.#scene?.graph;
    /** @type {<T>(items: Iterable<T>, distance: (item: T) => number) => T | undefined} */
    const nearest = (items, distance) => {
      let [best, least] = [/** @type {any} */ (undefined), reach];
      for (const item of items) {
        const d = distance(item);
        if (d < least) [best, least] = [item, d];
      }
      return best;
    };
    /** @param {Point} point */
    const away = ({ x, y }) => Math.hypot(x - pixel.x, y - pixel.y);
    return (
      nearest(graph?.ranked ?? [], (vertex) => away(camera.toScreen(vertex))) ??
      nearest(graph?.edges.values() ?? [], (edge) => Math.min(...camera.linesOf(edge).map((line) => distanceTo(pixel, line))))
    );
  }
}
