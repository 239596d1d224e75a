// A list that the server filters and pages, so that its length does not matter.
import { entered, h } from "./dom.js";
import { quoted, whole } from "./format.js";
import { changed, poll, successive } from "./live.js";
import { awaited, button, empty, failure } from "./parts.js";

/** @import { Child } from "./dom.js" */
/** @import { Answer } from "./live.js" */

const PAGE_SIZE = 50;
const TYPING_PAUSE = 250;

/**
 * What starts like a filter of the API is one. Anything else is looked for in the fields.
 * @param {string} text @param {string[]} fields Each with its operator.
 */
function filterFor(text, fields) {
  if (!text || /^[(\s]*(NOT\s+)?[a-z_.]{3,}\s*([=!<>]|:\s*")/.test(text)) return text;
  return fields.map((field) => `${field}"*${quoted(text).slice(1, -1)}*"`).join(" OR ");
}

/**
 * @template Row
 * @typedef {object} Source
 * @property {string} noun What the rows are, in the plural.
 * @property {string[]} fields Where a search looks, such as "name=".
 * @property {(request: {filter: string, pageSize: number, pageToken: string}, signal: AbortSignal) => Promise<[Row[], string]>} get
 */

/** @template Row */
export class Listing {
  /** @type {Answer<[Row[], string]>} */
  #answer = {};
  /** The tokens of the pages up to this one. */
  #tokens = [""];
  /** Whether another page led to this one. */
  #turned = false;
  #narrowed = "";
  #typing = 0;
  #signal;
  #next;

  /** @param {AbortSignal} signal @param {Source<Row>} source @param {string} text */
  constructor(signal, source, text) {
    this.source = source;
    this.text = text;
    this.#signal = signal;
    this.#next = successive(signal);
    this.#turnTo([""]);
  }

  /** @param {string[]} tokens */
  #turnTo(tokens) {
    const signal = this.#next();
    const terms = [filterFor(this.text, this.source.fields), this.#narrowed].filter(Boolean);
    const filter = terms.length > 1 ? terms.map((term) => `(${term})`).join(" AND ") : terms.join("");
    const request = { filter, pageSize: PAGE_SIZE, pageToken: tokens[tokens.length - 1] };
    this.#turned = tokens.length !== this.#tokens.length;
    this.#tokens = tokens;
    this.#answer = poll(signal, 1000, () => this.source.get(request, signal));
    changed();
  }

  /** @param {string} filter */
  narrow(filter) {
    this.#narrowed = filter;
    this.#turnTo([""]);
  }

  /** @param {(text: string) => void} [onSearch] */
  searchBox(onSearch) {
    /** @param {Event} event */
    const oninput = (event) => {
      const text = entered(event).trim();
      clearTimeout(this.#typing);
      this.#typing = setTimeout(() => {
        if (this.#signal.aborted) return;
        this.text = text;
        this.#turnTo([""]);
        onSearch?.(text);
      }, TYPING_PAUSE);
    };
    const label = `Search ${this.source.noun}`;
    return h("input", { type: "search", value: this.text, placeholder: label, "aria-label": label, spellcheck: "false", oninput });
  }

  /** @param {(rows: Row[]) => Child} show @param {Child} none What to say if there are none at all. */
  render(show, none) {
    const { value, error } = this.#answer;
    const [rows, next] = value ?? [[], ""];
    const first = (this.#tokens.length - 1) * PAGE_SIZE;
    const nothing = this.text || this.#narrowed || first ? empty(`No ${this.source.noun} match`, "Try a shorter search, or none.") : none;
    // The buttons stay in place and enabled, so that they keep the focus.
    const pager = h(
      "nav",
      { class: "pager", "aria-label": "Pages" },
      button("Previous", () => first && this.#turnTo(this.#tokens.slice(0, -1)), { "aria-disabled": String(!first) }),
      h("span", {}, rows.length > 0 && `${whole(first + 1)}–${whole(first + rows.length)}`),
      button("Next", () => next && this.#turnTo([...this.#tokens, next]), { "aria-disabled": String(!next) }),
    );
    const content = value ? [error?.status ? failure(error) : null, rows.length ? show(rows) : nothing] : awaited(this.#answer);
    return [content, first || next || (this.#turned && !value) ? pager : null];
  }
}
