// Moves the camera by mouse, touch and keyboard.

/** @import { Camera, Point } from "./camera.js" */

/**
 * @typedef {object} Listener
 * @property {() => void} moved
 * @property {() => void} fit
 * @property {(pixel: Point, reach: number) => void} choose
 * @property {(pixel: Point | undefined) => void} hover
 */

const KEY_STEP = 60;
/** A pointer that has moved further was dragging, not clicking. */
const SLOP = 5;

/** @param {HTMLElement} surface @param {Camera} camera @param {Listener} listener */
export function listen(surface, camera, listener) {
  /** @type {Map<number, Point>} */
  const pointers = new Map();
  let travelled = 0;
  /** @param {MouseEvent} event */
  const pixelOf = (event) => {
    const box = surface.getBoundingClientRect();
    return { x: event.clientX - box.left, y: event.clientY - box.top };
  };

  surface.onpointerdown = (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, pixelOf(event));
    travelled = pointers.size > 1 ? Number.POSITIVE_INFINITY : 0;
  };
  surface.onpointermove = (event) => {
    const [was, is] = [pointers.get(event.pointerId), pixelOf(event)];
    if (!was) return listener.hover(is);
    pointers.set(event.pointerId, is);
    travelled += Math.hypot(is.x - was.x, is.y - was.y);
    if (travelled <= SLOP) return;
    const other = [...pointers.values()].find((pixel) => pixel !== is);
    camera.pan((is.x - was.x) / pointers.size, (is.y - was.y) / pointers.size);
    if (other) {
      const factor = Math.hypot(is.x - other.x, is.y - other.y) / (Math.hypot(was.x - other.x, was.y - other.y) || 1);
      camera.zoom(factor, { x: (is.x + other.x) / 2, y: (is.y + other.y) / 2 });
    }
    listener.moved();
  };
  surface.onpointerup = (event) => {
    if (pointers.delete(event.pointerId) && travelled <= SLOP) listener.choose(pixelOf(event), event.pointerType === "touch" ? 14 : 8);
  };
  surface.onpointercancel = (event) => pointers.delete(event.pointerId);
  surface.onpointerleave = () => listener.hover(undefined);
  surface.onwheel = (event) => {
    event.preventDefault();
    camera.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), pixelOf(event));
    listener.moved();
  };

  /** @type {Record<string, () => void>} */
  const moves = {
    ArrowLeft: () => camera.pan(KEY_STEP, 0),
    ArrowRight: () => camera.pan(-KEY_STEP, 0),
    ArrowUp: () => camera.pan(0, KEY_STEP),
    ArrowDown: () => camera.pan(0, -KEY_STEP),
    "+": () => camera.zoom(1.5),
    "=": () => camera.zoom(1.5),
    "-": () => camera.zoom(1 / 1.5),
  };
  surface.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Enter") listener.choose({ x: camera.width / 2, y: camera.height / 2 }, Number.POSITIVE_INFINITY);
    else if (event.key === "0") listener.fit();
    else if (event.key in moves) {
      moves[event.key]();
      listener.moved();
    } else return;
    event.preventDefault();
  };
}
