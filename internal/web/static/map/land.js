// The coastlines behind a geographic map. tools/land.js describes their file.
import { boundsOf } from "./camera.js";
import { project } from "./layout.js";

/** @import { Camera, Point } from "./camera.js" */
/** @typedef {(ReturnType<typeof boundsOf> & {points: Point[]})[]} Land */

/** @returns {Promise<Land>} */
export async function loadLand() {
  /** @type {number[][]} */
  const rings = await (await fetch(new URL("land.json", import.meta.url))).json();
  return rings.map((steps) => {
    const points = [];
    for (let i = 0, east = 0, north = 0; i < steps.length; i += 2) {
      east += steps[i];
      north += steps[i + 1];
      points.push(project(east / 100, north / 100));
    }
    return { ...boundsOf(points), points };
  });
}

/** @param {CanvasRenderingContext2D} pen @param {Camera} camera @param {Land} land Leaves the outline as the pen's path. */
export function traceLand(pen, camera, land) {
  const [across, down] = [camera.width / 2 / camera.scale, camera.height / 2 / camera.scale];
  pen.beginPath();
  for (const { left, right, top, bottom, points } of land) {
    if (right < camera.x - across || left > camera.x + across || bottom < camera.y - down || top > camera.y + down) continue;
    let last = camera.toScreen(points[0]);
    pen.moveTo(last.x, last.y);
    for (const point of points) {
      const next = camera.toScreen(point);
      const step = Math.abs(next.x - last.x) + Math.abs(next.y - last.y);
      if (step < 2.5) continue;
      pen.lineTo(next.x, next.y);
      last = next;
    }
    pen.closePath();
  }
}
