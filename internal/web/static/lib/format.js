// Puts the API's values into words.

export const NONE = "–";
const NBSP = "\u00a0";

const FIGURES = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const SHARES = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

/** @param {number | string} value */
export const whole = (value) => Number(value).toLocaleString("en");

/** @param {number} n @param {string} noun */
export const counted = (n, noun) => `${whole(n)} ${noun}${n === 1 ? "" : "s"}`;

/** @param {string | undefined} duration Such as "0.012s". */
export const seconds = (duration) => (duration === undefined ? undefined : Number.parseFloat(duration));

/** @param {number | undefined} value In seconds. */
export function delay(value) {
  if (value === undefined) return NONE;
  return value > 0 && value < 0.001 ? `${FIGURES.format(value * 1e6)}${NBSP}µs` : `${FIGURES.format(value * 1e3)}${NBSP}ms`;
}

/** @param {number | undefined} value */
export const percent = (value) => (value === undefined ? NONE : `${SHARES.format(value)}%`);

/** @param {string | number | undefined} bps */
export function bandwidth(bps) {
  if (bps === undefined) return NONE;
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, Number(bps))) / 3));
  return `${FIGURES.format(Number(bps) / 1000 ** power)}${NBSP}${["", "k", "M", "G", "T"][power]}bps`;
}

/** @param {string | number | undefined} timestamp */
export function time(timestamp) {
  if (timestamp === undefined) return NONE;
  const then = new Date(timestamp);
  const today = then.toDateString() === new Date().toDateString();
  return then.toLocaleString(undefined, { dateStyle: today ? undefined : "medium", timeStyle: "medium", hourCycle: "h23" });
}

/** @param {string} value @param {string} prefix Turns "STATE_NO_PATH" into "no path". */
export const words = (value, prefix) => value.slice(prefix.length).toLowerCase().replaceAll("_", " ");

/** @param {string} name Returns the last part of a resource's name, with an LSP's escapes of visible characters undone. */
export const idOf = (name) => name.slice(name.lastIndexOf("/") + 1).replace(ESCAPED_CHARACTER, unescaped);

const ESCAPED_CHARACTER = /=[0-7][0-9A-F]|=[C-F][0-9A-F](?:=[89AB][0-9A-F])+/g; // in UTF-8

/** @param {string} escaped */
function unescaped(escaped) {
  try {
    const character = decodeURIComponent(escaped.replaceAll("=", "%"));
    return character === " " || !/[\p{C}\p{Z}]/u.test(character) ? character : escaped;
  } catch {
    return escaped; // a router may send any bytes
  }
}

/** @param {string[]} hops */
export const route = (hops) => hops.join(" › ");

/** @param {api.SetupType} type */
export const setupType = (type) =>
  ({ SETUP_TYPE_UNSPECIFIED: "SR-MPLS", SETUP_TYPE_SR_MPLS: "SR-MPLS", SETUP_TYPE_SRV6: "SRv6", SETUP_TYPE_RSVP_TE: "RSVP-TE" })[type];

/** @param {api.PathSpec | undefined} spec */
export const ends = (spec) => `${spec?.headend} → ${spec?.endpoint || counted(spec?.endpoints.length ?? 0, "endpoint")}`;

/** @param {string} text Quotes it for a filter, where a bare * stands for any text. */
export const quoted = (text) => `"${text.replace(/["*\\]/g, "\\$&")}"`;

/** @param {string} name Returns the console's address for a resource. */
export const address = (name) => `#/${name.split("/").map(encodeURIComponent).join("/").replaceAll("%3A", ":")}`;

/** @param {string} page @param {string} text Returns the address of a list with something in its search box. */
export const searchAddress = (page, text) => (text ? `#/${page}?${new URLSearchParams({ q: text })}` : `#/${page}`);
