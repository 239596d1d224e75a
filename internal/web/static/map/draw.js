// Paints a scene. Whatever looks alike is one stroke, and whatever is out of sight is skipped.
import { LabelRoom } from "./labels.js";
import { traceLand } from "./land.js";
import { LINK_STYLES } from "./scene.js";

/** @import { Camera, Point } from "./camera.js" */
/** @import { Vertex } from "./graph.js" */
/** @import { Land } from "./land.js" */
/** @import { Scene } from "./scene.js" */
/** @typedef {{from: Point, to: Point}} Line */
/** @typedef {{vertex: Vertex, at: Point}} Dot */

const PATH_STYLES = {
  former: { width: 3, dash: [0.1, 7] },
  working: { width: 4.5, dash: [] },
  protection: { width: 3.5, dash: [9, 8] },
};
/** So many are tried. */
const MAX_LABELS = 300;

export class Painter {
  /** @type {{at: Point, radius: number}[]} What has been drawn, for labels to keep off. */
  #marks = [];
  /** @type {Line[]} */
  #lines = [];

  /** @param {CanvasRenderingContext2D} pen @param {Camera} camera */
  constructor(pen, camera) {
    this.pen = pen;
    this.camera = camera;
    this.style = getComputedStyle(pen.canvas);
  }

  /** @param {string} name */
  #colour(name) {
    return this.style.getPropertyValue(`--${name}`);
  }

  /** @param {Scene} scene @param {Land} land @returns {number} How many nodes are in sight. */
  paint(scene, land) {
    const { pen, camera } = this;
    const geographic = scene.graph.geographic;
    pen.fillStyle = this.#colour(geographic ? "sea" : "land");
    pen.fillRect(0, 0, camera.width, camera.height);
    if (geographic) {
      traceLand(pen, camera, land);
      pen.fillStyle = this.#colour("land");
      pen.fill("evenodd");
    }
    const dots = scene.graph.ranked.map((vertex) => ({ vertex, at: camera.toScreen(vertex) })).filter(({ at }) => camera.shows(at, -8));
    // A crowd is drawn finer.
    const size = Math.max(0.3, Math.min(1, Math.sqrt((camera.width * camera.height) / (dots.length + 1)) / 70));
    pen.lineJoin = "round";
    this.#links(scene, size);
    this.#paths(scene);
    this.#nodes(scene, dots, size);
    this.#labels(scene, dots, size < 0.65);
    return dots.length;
  }

  /** @param {Line[]} lines @param {string} colour @param {number} width @param {number[]} dash */
  #stroke(lines, colour, width, dash = []) {
    const { pen } = this;
    pen.beginPath();
    for (const { from, to } of lines) {
      pen.moveTo(from.x, from.y);
      pen.lineTo(to.x, to.y);
    }
    // Round ends are dear, and only dots and wide lines need them.
    Object.assign(pen, { strokeStyle: this.#colour(colour), lineWidth: width, lineCap: dash.length || width > 3 ? "round" : "butt" });
    pen.setLineDash(dash);
    pen.stroke();
    pen.setLineDash([]);
  }

  /** @param {Scene} scene @param {number} size */
  #links({ groups, paths, chosen }, size) {
    if (chosen) this.#stroke(this.camera.linesOf(chosen), "glow", 16);
    for (const [name, edges] of groups) {
      const lines = edges.flatMap((edge) => this.camera.linesOf(edge));
      this.#lines = this.#lines.concat(lines);
      const alarming = name === "down" || name === "drained";
      this.pen.globalAlpha = paths.length && !alarming ? 0.55 : 1;
      this.#stroke(lines, name, LINK_STYLES[name].width * (alarming ? 1 : Math.max(size, 0.55)), LINK_STYLES[name].dash);
      if (alarming) this.#signs(lines.map(middleOf), name);
    }
    this.pen.globalAlpha = 1;
  }

  /** @param {Point[]} points @param {"down" | "drained"} kind Draws a cross or a pause sign at each. */
  #signs(points, kind) {
    const strokes = kind === "down" ? [-3, 3].map((x) => [x, -3, -x, 3]) : [-2, 2].map((x) => [x, -3, x, 3]);
    this.#discs(points, 8, "surface", kind, 1.5);
    const lines = points.flatMap(({ x, y }) =>
      strokes.map(([a, b, c, d]) => ({ from: { x: x + a, y: y + b }, to: { x: x + c, y: y + d } })),
    );
    this.#stroke(lines, kind, 1.75);
  }

  /** @param {Scene} scene */
  #paths({ paths }) {
    for (const [name, { width, dash }] of Object.entries(PATH_STYLES)) {
      const steps = paths.filter((path) => path.style === name).flatMap((path) => path.steps);
      const lines = steps.flatMap(({ edge, forward }) =>
        this.camera.linesOf(edge).map((line) => (forward ? line : { from: line.to, to: line.from })),
      );
      if (name !== "former") this.#stroke(lines, "land", width + 3, name === "working" ? [] : dash);
      this.#stroke(lines, name, width, dash);
      if (name === "working") this.#stroke(lines.flatMap(arrowOn), name, 3.25);
    }
  }

  /** @param {Point[]} points @param {number} radius @param {string} fill @param {string} [rim] @param {number} rimWidth */
  #discs(points, radius, fill, rim, rimWidth = 1) {
    const { pen } = this;
    pen.beginPath();
    for (const { x, y } of points) {
      if (radius < 2.5) {
        pen.rect(x - radius / 1.5, y - radius / 1.5, radius / 0.75, radius / 0.75);
      } else {
        this.#marks.push({ at: { x, y }, radius });
        pen.moveTo(x + radius, y);
        pen.arc(x, y, radius, 0, 2 * Math.PI);
      }
    }
    pen.fillStyle = this.#colour(fill);
    pen.fill();
    if (!rim) return;
    Object.assign(pen, { strokeStyle: this.#colour(rim), lineWidth: rimWidth });
    pen.stroke();
  }

  /** @param {Scene} scene @param {Dot[]} dots @param {number} size */
  #nodes({ connected, ringed, stops }, dots, size) {
    const { pen, camera } = this;
    /** @param {boolean} wanted */
    const withSession = (wanted) => dots.filter(({ vertex }) => connected.has(vertex.name) === wanted).map(({ at }) => at);
    const rings = ringed.map((vertex) => camera.toScreen(vertex));
    this.#discs(rings, 10, "surface", "working", 2.5);
    if (size < 0.65) this.#discs(withSession(false), 3.5 * size, "band0");
    else this.#discs(withSession(false), 4 * size, "surface", "node", 1.25);
    this.#discs(withSession(true), Math.max(2, 5 * size), "node", size < 0.65 ? undefined : "land", 1.5);

    const drained = dots.filter(({ vertex }) => vertex.node.drain).map(({ at }) => at);
    this.#signs(drained, "drained");

    Object.assign(pen, { font: `700 11px ${this.style.fontFamily}`, textAlign: "center", textBaseline: "middle" });
    for (const [i, vertex] of stops.entries()) {
      const at = camera.toScreen(vertex);
      this.#discs([at], 10, "working", "surface", 1.5);
      pen.fillStyle = this.#colour("surface");
      pen.fillText(String(i + 1), at.x, at.y + 0.5);
    }
  }

  /** @param {Scene} scene @param {Dot[]} dots @param {boolean} crowded */
  #labels({ prominent, paths }, dots, crowded) {
    const { pen } = this;
    const room = new LabelRoom(this.camera, crowded, this.#marks, this.#lines);
    const ranked = [...dots.filter(({ vertex }) => prominent.has(vertex)), ...dots.filter(({ vertex }) => !prominent.has(vertex))];
    Object.assign(pen, { textAlign: "left", textBaseline: "middle", strokeStyle: this.#colour("land"), lineWidth: 3.5 });
    const fonts = [400, 600].map((weight) => `${weight} ${this.camera.width < 500 ? 11 : 12}px ${this.style.fontFamily}`);
    for (const { vertex, at } of ranked.slice(0, MAX_LABELS)) {
      const strong = prominent.has(vertex);
      const text = vertex.name.length > 28 ? `${vertex.name.slice(0, 27)}…` : vertex.name;
      pen.font = fonts[Number(strong)];
      const spot = room.take(at, pen.measureText(text).width);
      if (!spot) continue;
      pen.fillStyle = this.#colour(strong || !paths.length ? "text" : "muted");
      pen.strokeText(text, spot.x, spot.y);
      pen.fillText(text, spot.x, spot.y);
    }
  }
}

/** @param {Line} line */
const middleOf = ({ from, to }) => ({ x: (from.x + to.x) / 2, y: (from.y + to.y) / 2 });

/** @param {Line} line Returns the two strokes of a chevron, if there is room for one. */
function arrowOn(line) {
  const length = Math.hypot(line.to.x - line.from.x, line.to.y - line.from.y);
  if (length < 40) return [];
  const [{ x, y }, dx, dy] = [middleOf(line), (line.to.x - line.from.x) / length, (line.to.y - line.from.y) / length];
  return [6, -6].map((side) => ({ from: { x: x - 3 * dx + side * dy, y: y - 3 * dy - side * dx }, to: { x: x + 4 * dx, y: y + 4 * dy } }));
}
