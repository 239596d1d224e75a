// Which part of the plane the canvas shows.

/** @typedef {{x: number, y: number}} Point */
/** @import { Edge } from "./graph.js" */

/** Room for labels, the toolbar and the legend. */
const MARGIN = 72;
const LANE_WIDTH = 7;

export class Camera {
  /** The point in the middle, and the pixels for one unit. */
  x = 0;
  y = 0;
  scale = 1;
  width = 0;
  height = 0;
  /** The plane is the Earth, which a link may go round either way. */
  wraps = false;
  /** The scale at which everything fits. */
  whole = 1;

  /** @param {Point} point */
  toScreen({ x, y }) {
    return { x: (x - this.x) * this.scale + this.width / 2, y: (y - this.y) * this.scale + this.height / 2 };
  }

  /** @param {Point} pixel @param {number} inset */
  shows({ x, y }, inset = 0) {
    return x >= inset && y >= inset && x <= this.width - inset && y <= this.height - inset;
  }

  /** @param {number} dx @param {number} dy In pixels. */
  pan(dx, dy) {
    this.x -= dx / this.scale;
    this.y -= dy / this.scale;
  }

  /** @param {number} factor @param {Point} pixel What is there stays there. */
  zoom(factor, pixel = { x: this.width / 2, y: this.height / 2 }) {
    const [dx, dy] = [pixel.x - this.width / 2, pixel.y - this.height / 2];
    this.pan(-dx, -dy);
    this.scale = Math.max(this.whole / 4, Math.min(this.whole * 2000, this.scale * factor));
    this.pan(dx, dy);
  }

  /** @param {Point[]} points */
  fit(points) {
    const { left, right, top, bottom } = boundsOf(points);
    const across = Math.max(this.width - 2 * Math.min(MARGIN, this.width / 12), 50) / Math.max(right - left, 0.2);
    const down = Math.max(this.height - 2 * MARGIN, 50) / Math.max(bottom - top, 0.2);
    [this.x, this.y, this.scale] = [(left + right) / 2, (top + bottom) / 2, Math.min(across, down)];
  }

  /** @param {Edge} edge Returns its line from a to b on the screen, or two if it crosses the antimeridian, or none if it is out of sight. */
  linesOf({ a, b, lane }) {
    const [from, to] = [this.toScreen(a), this.toScreen(b)];
    const turn = this.wraps && Math.abs(a.x - b.x) > 180 ? Math.sign(a.x - b.x) * 360 * this.scale : 0;
    if (lane) {
      const [dx, dy] = [to.x + turn - from.x, to.y - from.y];
      const shift = (lane * LANE_WIDTH) / (Math.hypot(dx, dy) || 1);
      for (const end of [from, to]) Object.assign(end, { x: end.x - dy * shift, y: end.y + dx * shift });
    }
    const lines = [{ from, to: { x: to.x + turn, y: to.y } }];
    if (turn) lines.push({ from: { x: from.x - turn, y: from.y }, to });
    return lines.filter((line) => {
      const [p, q] = [line.from, line.to];
      return Math.max(p.x, q.x) > 0 && Math.min(p.x, q.x) < this.width && Math.max(p.y, q.y) > 0 && Math.min(p.y, q.y) < this.height;
    });
  }
}

/** @param {Point[]} points */
export function boundsOf(points) {
  const box = { left: points[0]?.x ?? 0, right: points[0]?.x ?? 0, top: points[0]?.y ?? 0, bottom: points[0]?.y ?? 0 };
  for (const { x, y } of points) {
    [box.left, box.right] = [Math.min(box.left, x), Math.max(box.right, x)];
    [box.top, box.bottom] = [Math.min(box.top, y), Math.max(box.bottom, y)];
  }
  return box;
}

/** @param {Point} point @param {{from: Point, to: Point}} line */
export function distanceTo(point, { from, to }) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const along = Math.max(0, Math.min(1, ((point.x - from.x) * dx + (point.y - from.y) * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(from.x + along * dx - point.x, from.y + along * dy - point.y);
}
