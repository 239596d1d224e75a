// Calls the REST API. A route is written as in the .proto files: its verb, its path, and the field that is its body.

const PATIENCE = 120_000;
const TOKEN = "regent.token";

/** Dispatches "unauthenticated" when a call is refused for its credentials. */
export const credentials = new EventTarget();

export class ApiError extends Error {
  /** @param {number} status The HTTP status, or 0 if no answer came. @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @param {unknown} thrown */
export const asError = (thrown) => (thrown instanceof ApiError ? thrown : new ApiError(0, "The controller does not answer."));

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;

/** @param {string} token It stays in this tab, and is never a cookie, so no other page can have it sent. */
export function keepToken(token) {
  if (token) sessionStorage.setItem(TOKEN, token);
  else sessionStorage.removeItem(TOKEN);
}

/** @param {string} route @param {object} request @param {AbortSignal} signal */
async function send(route, request, signal) {
  const [method, template, bodyField] = route.split(" ");
  /** @type {Record<string, unknown>} */
  const rest = { ...request };
  const path = template.replace(/\{(\w+)=[^}]*\}/, (_, field) => {
    const name = String(rest[field]);
    delete rest[field];
    // A name may come from the page's address, and must not lead to another route.
    if (/(^|\/)\.{0,2}(\/|$)/.test(name)) throw new ApiError(400, `"${name}" is not the name of a resource.`);
    return name.split("/").map(encodeURIComponent).join("/");
  });
  const body = bodyField && JSON.stringify(bodyField === "*" ? rest : rest[bodyField]);
  const parameters = bodyField === "*" ? [] : Object.entries(rest).filter(([name, value]) => name !== bodyField && value);
  const query = String(new URLSearchParams(parameters.map(([name, value]) => [name, String(value)])));

  const headers = new Headers(body ? { "Content-Type": "application/json" } : {});
  if (hasToken()) headers.set("Authorization", `Bearer ${sessionStorage.getItem(TOKEN)}`);
  const response = await fetch(query ? `${path}?${query}` : path, { method, headers, body, signal, cache: "no-store" });
  if (response.ok) return response;
  const failure = await response.json().catch(() => ({}));
  if (response.status === 401) credentials.dispatchEvent(new Event("unauthenticated"));
  throw new ApiError(response.status, failure.message || `The server answered ${response.status}.`);
}

/**
 * @template {keyof api.Calls} Route
 * @param {Route} route @param {api.Calls[Route]["request"]} request @param {AbortSignal} signal
 * @returns {Promise<api.Calls[Route]["response"]>}
 */
export async function call(route, request, signal) {
  const [done, end] = [new AbortController(), () => done.abort()];
  const timer = setTimeout(end, PATIENCE);
  signal.addEventListener("abort", end);
  try {
    signal.throwIfAborted();
    return await (await send(route, request, done.signal)).json();
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", end);
  }
}

/**
 * Returns every page of a list. It is not for LSPs or intents, which may be millions.
 * @template {{nextPageToken: string}} Page
 * @param {(paging: {pageSize: number, pageToken: string}) => Promise<Page>} get
 */
export async function everyPage(get) {
  const pages = [];
  let pageToken = "";
  do {
    const page = await get({ pageSize: 10_000, pageToken });
    pages.push(page);
    pageToken = page.nextPageToken;
  } while (pageToken);
  return pages;
}

/**
 * @template {keyof api.Streams} Route
 * @param {Route} route @param {api.Streams[Route]["request"]} request @param {AbortSignal} signal
 * @returns {AsyncGenerator<api.Streams[Route]["response"]>}
 */
export async function* stream(route, request, signal) {
  const response = await send(route, request, signal);
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let partial = "";
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    const lines = chunk.value.split("\n");
    lines[0] = partial + lines[0];
    partial = lines.pop() ?? "";
    for (const line of lines) {
      const { result, error } = JSON.parse(line);
      if (error) throw new ApiError(503, error.message);
      yield result;
    }
  }
}
