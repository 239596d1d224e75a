// Finds room for nodes' names.
import { distanceTo } from "./camera.js";

/** @import { Camera, Point } from "./camera.js" */
/** @typedef {Point & {width: number, height: number}} Box */

const HEIGHT = 13;
/** With more lines than this, labels do not try to keep off them. */
const MAX_LINES = 150;
/** The sides of a node, the most natural first. */
const SIDES = [0, 4, 6, 2, 7, 1, 5, 3].map((eighths) => ({ dx: Math.cos((eighths * Math.PI) / 4), dy: Math.sin((eighths * Math.PI) / 4) }));

/** @param {Box} a @param {Box} b @param {number} gap */
const overlap = (a, b, gap) =>
  a.x < b.x + b.width + gap && b.x < a.x + a.width + gap && a.y < b.y + b.height + gap && b.y < a.y + a.height + gap;

export class LabelRoom {
  /** @type {Box[]} */
  #labels = [];

  /**
   * @param {Camera} camera @param {boolean} crowded Labels then keep further apart, and may cover small nodes.
   * @param {{at: Point, radius: number}[]} marks @param {{from: Point, to: Point}[]} lines
   */
  constructor(camera, crowded, marks, lines) {
    this.camera = camera;
    this.gap = crowded ? 24 : 2;
    this.marks = marks.filter(({ at, radius }) => camera.shows(at) && (!crowded || radius > 5));
    this.lines = lines.length > MAX_LINES ? [] : lines;
  }

  /** @param {Point} at @param {number} width @returns {Point | undefined} The middle of the label's left edge. */
  take(at, width) {
    const own = this.marks.filter((mark) => mark.at.x === at.x && mark.at.y === at.y);
    const away = Math.max(4, ...own.map((mark) => mark.radius)) + 4;
    const others = this.marks
      .filter((mark) => !own.includes(mark) && Math.abs(mark.at.y - at.y) < 50)
      .map(({ at: { x, y }, radius }) => ({ x: x - radius, y: y - radius, width: 2 * radius, height: 2 * radius }));
    const [best] = SIDES.map(({ dx, dy }) => ({
      x: at.x + dx * away + ((Math.round(dx) - 1) * width) / 2,
      y: at.y + dy * (away - 1) + ((Math.round(dy) - 1) * HEIGHT) / 2,
      width,
      height: HEIGHT,
    }))
      .filter((box) => this.camera.shows(box) && box.x + width < this.camera.width)
      .filter((box) => !this.#labels.some((label) => overlap(box, label, this.gap)) && !others.some((mark) => overlap(box, mark, 1)))
      .map((box) => ({ box, crossings: this.#crossings(box) }))
      .sort((a, b) => a.crossings - b.crossings);
    if (best) this.#labels.push(best.box);
    return best && { x: best.box.x, y: best.box.y + HEIGHT / 2 };
  }

  /** @param {Box} box Returns roughly how much of it lines run through. */
  #crossings({ x, y, width }) {
    let count = 0;
    for (let along = 4; along < width; along += 9) {
      const point = { x: x + along, y: y + HEIGHT / 2 };
      if (this.lines.some((line) => distanceTo(point, line) < HEIGHT / 2)) count++;
    }
    return count;
  }
}
