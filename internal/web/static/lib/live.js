// Keeps the page current. Whatever learns something calls changed(), and all that is mounted is rendered again.
import { asError } from "./api.js";
import { patch } from "./dom.js";

/** @import { ApiError } from "./api.js" */
/** @import { Child } from "./dom.js" */

const bus = new EventTarget();
let due = false;

/** Renders once in the next frame, however often it is called. */
export function changed() {
  if (due) return;
  due = true;
  requestAnimationFrame(() => {
    due = false;
    bus.dispatchEvent(new Event("render"));
  });
}

/** Has every poll ask again now. */
export const refresh = () => bus.dispatchEvent(new Event("wake"));

document.addEventListener("visibilitychange", refresh);

/**
 * Fills an element with what render returns, now and after each change, until the signal ends.
 * @template {HTMLElement} E
 * @param {AbortSignal} signal @param {E} element @param {() => Child} render
 */
export function mount(signal, element, render) {
  const update = () => {
    const focused = document.activeElement;
    patch(element, render());
    // A control that is moved or removed loses the focus, and the keyboard would start again at the top of the page.
    if (focused instanceof HTMLElement && focused !== document.activeElement) {
      (focused.isConnected ? focused : element).focus({ preventScroll: true });
    }
  };
  bus.addEventListener("render", update, { signal });
  update();
  return element;
}

/**
 * Waits for a time or a refresh, and then for as long as the tab is hidden.
 * @param {number} milliseconds @param {AbortSignal} signal @returns {Promise<void>}
 */
export function pause(milliseconds, signal) {
  return new Promise((resolve) => {
    const wake = () => {
      if (document.hidden && !signal.aborted) return;
      clearTimeout(timer);
      bus.removeEventListener("wake", wake);
      signal.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, milliseconds);
    bus.addEventListener("wake", wake);
    signal.addEventListener("abort", wake);
  });
}

/**
 * The last answer to a question, and the last error if that came later.
 * @template T
 * @typedef {{value?: T, error?: ApiError}} Answer
 */

/**
 * Asks again and again. A slow question is asked less often, so that it takes about a tenth of the time.
 * @template T
 * @param {AbortSignal} signal @param {number} period @param {() => Promise<T>} ask
 */
export function poll(signal, period, ask) {
  /** @type {Answer<T>} */
  const answer = {};
  (async () => {
    // One slow answer may be the page's fault, so it takes two in a row.
    for (let before = 0; !signal.aborted; ) {
      const start = performance.now();
      try {
        answer.value = await ask();
        answer.error = undefined;
      } catch (thrown) {
        answer.error = asError(thrown);
        if (answer.error.status === 404) answer.value = undefined;
      }
      changed();
      const took = answer.error ? 0 : performance.now() - start;
      await pause(Math.min(30_000, Math.max(period, 9 * Math.min(took, before))), signal);
      before = took;
    }
  })();
  return answer;
}

/** @param {AbortSignal} parent Returns a function that ends the signal it last gave, and gives another. */
export function successive(parent) {
  let current = new AbortController();
  return () => {
    current.abort();
    current = new AbortController();
    return AbortSignal.any([parent, current.signal]);
  };
}

/**
 * A call that the user makes. Only the latest counts.
 * @template T
 */
export class Action {
  busy = false;
  /** @type {T | undefined} */
  value;
  /** @type {ApiError | undefined} */
  error;
  #next;

  /** @param {AbortSignal} signal */
  constructor(signal) {
    this.#next = successive(signal);
  }

  /** Forgets the outcome, and any call that is under way. */
  reset() {
    Object.assign(this, { busy: false, value: undefined, error: undefined });
    changed();
    return this.#next();
  }

  /** @param {(signal: AbortSignal) => Promise<T>} work @returns {Promise<boolean>} Whether it succeeded. */
  async run(work) {
    const signal = this.reset();
    this.busy = true;
    const outcome = await work(signal).then(
      (value) => ({ value }),
      (thrown) => ({ error: asError(thrown) }),
    );
    if (signal.aborted) return false;
    Object.assign(this, outcome, { busy: false });
    changed();
    return !this.error;
  }
}
