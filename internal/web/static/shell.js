// The frame around every page, and which page an address leads to.
import { hasToken } from "./lib/api.js";
import { h } from "./lib/dom.js";
import { idOf, time, words } from "./lib/format.js";
import { changed, mount, successive } from "./lib/live.js";
import { badge, button, code, empty, iconButton, notice } from "./lib/parts.js";
import { toggleTheme } from "./lib/theme.js";
import { NetworkMap } from "./map/map.js";
import { createView } from "./views/create.js";
import { health } from "./views/health.js";
import { intentView } from "./views/intent.js";
import { intentList } from "./views/intent-list.js";
import { linkView } from "./views/link.js";
import { lspView } from "./views/lsp.js";
import { nodeView } from "./views/node.js";
import { PAGES } from "./views/pages.js";

/** @import { Child } from "./lib/dom.js" */
/** @import { Network } from "./network.js" */

/**
 * @typedef {object} Visit
 * @property {AbortSignal} signal Ends when the user goes elsewhere.
 * @property {Network} network
 * @property {NetworkMap} map
 * @property {string} name The address after "#/", which for a resource is its name in the API.
 * @property {URLSearchParams} query
 */

/** @typedef {(visit: Visit) => () => Child} View It starts what it needs, and returns its way to render. */

/** @type {[RegExp, View][]} What opens beside the map. */
const PANELS = [
  [/^intents\/[^/]+$/, intentView],
  [/^routers\/[^/]+\/lsps\/[^/]+$/, lspView],
  [/^links\/./, linkView],
  [/^nodes\/./, nodeView],
  [/^new$/, createView],
];

const TABS = { "": "Overview", routers: "Routers", lsps: "LSPs", policies: "Policies", groups: "Groups" };

/** @type {View} */
const nowhere = () => () => empty("There is no such page", h("a", { href: "#/" }, "Go to the overview"));

function whereabouts() {
  const [, path = "", query = ""] = /^#\/?([^?]*)\??(.*)/.exec(location.hash) ?? [];
  try {
    return { name: decodeURIComponent(path), query: new URLSearchParams(query) };
  } catch {
    return { name: path, query: new URLSearchParams(query) };
  }
}

/** @param {AbortSignal} signal @param {Network} network @param {() => void} signOut */
export function shell(signal, network, signOut) {
  const [nextVisit, nextList] = [successive(signal), successive(signal)];
  const map = new NetworkMap(signal, network);
  const [list, panel] = [h("section", { class: "intents", "aria-label": "Intents" }), h("aside", { class: "panel", tabindex: -1 })];
  const summary = mount(signal, h("section", { class: "health", "aria-label": "Health" }), () => health(network));
  const skip = button("Skip to the map", () => map.focus(), { class: "skip" });
  const overview = h("div", { class: "overview" }, skip, summary, list, map.element, panel);
  const page = h("div", { class: "page", tabindex: -1 });
  let tab = "";
  /** @type {Element | null} What had the focus before a panel opened. */
  let opener = null;

  /** @param {Event} [event] */
  const go = (event) => {
    const visit = { signal: nextVisit(), network, map, ...whereabouts() };
    const panelView = PANELS.find(([pattern]) => pattern.test(visit.name))?.[1];
    const onMap = Boolean(panelView) || visit.name === "";
    if (!onMap) nextList();
    else if (!event || overview.hidden) listIntents({ ...visit, signal: nextList() });
    if (!panel.contains(document.activeElement)) opener = document.activeElement;

    tab = onMap ? "" : visit.name;
    [overview.hidden, page.hidden, panel.hidden] = [!onMap, onMap, !panelView];
    document.title = `${new Map(Object.entries(TABS)).get(visit.name) ?? idOf(visit.name)} · Regent`;
    map.pointOut({});
    for (const holder of [panel, page]) holder.replaceChildren();
    const view = panelView ?? PAGES.get(visit.name) ?? nowhere;
    const target = visit.name ? mount(visit.signal, onMap ? panel : page, view(visit)) : opener;
    if (event && target instanceof HTMLElement) target.focus({ preventScroll: true });
    if (visit.name) for (const scrolled of [window, panel, page]) scrolled.scrollTo(0, 0);
    changed();
  };
  /** @param {Visit} visit */
  const listIntents = (visit) => {
    list.replaceChildren();
    mount(visit.signal, list, intentList(visit));
  };

  /** @param {KeyboardEvent} event */
  const shortcut = (event) => {
    if (event.target instanceof Element && event.target.matches("input, select")) return;
    if (event.key === "Escape" && !panel.hidden) location.hash = "#/";
    if (event.key !== "/") return;
    event.preventDefault();
    const near = overview.hidden ? page : map.element.contains(document.activeElement) || !list.offsetParent ? map.element : list;
    near.querySelector("input")?.focus();
  };
  window.addEventListener("hashchange", go, { signal });
  document.addEventListener("keydown", shortcut, { signal });
  go();
  return [
    mount(signal, h("header", { class: "top" }), () => header(network, tab, signOut)),
    mount(signal, h("div", { class: "alerts" }), () => alerts(network)),
    h("main", {}, overview, page),
  ];
}

/** @param {Network} network @param {string} tab @param {() => void} signOut */
function header({ caller, outage, status }, tab, signOut) {
  const tabs = Object.entries(TABS).map(([name, label]) => h("a", { href: `#/${name}`, "aria-current": name === tab && "page" }, label));
  const user = `${caller.name.slice(caller.name.indexOf(":") + 1)} · ${words(caller.role, "ROLE_")}`;
  return [
    h("a", { class: "brand", href: "#/" }, h("img", { src: "/console/icon.svg", alt: "" }), "Regent"),
    h("nav", { "aria-label": "Main" }, tabs),
    h(
      "div",
      { class: "session" },
      outage || status.value?.stale ? badge("warn", "Stale") : badge(status.value ? "good" : "wait", status.value ? "Live" : "Connecting"),
      caller.name !== "anonymous" && h("span", { class: "user" }, user),
      hasToken() && button("Sign out", signOut),
      iconButton("theme", "Switch between light and dark", toggleTheme),
    ),
  ];
}

/** @param {Network} network */
function alerts({ outage, heard, status: { value: status } }) {
  if (outage) return notice("bad", outage.message, ` This is the network as it was at ${time(heard)}. Trying again…`);
  if (!status) return null;
  const reason = status.pauseReason ? `: ${status.pauseReason}` : "";
  return [
    status.stale && notice("warn", "etcd does not answer. Paths stay up, but this may be out of date, and changes will fail."),
    !status.stale && !status.leader && notice("warn", "No replica leads, so no LSP is created or removed."),
    status.paused && notice("held", `Regent is paused${reason}. Nothing is sent to routers until `, code("pcectl resume"), "."),
    status.removalsHeld && notice("info", "etcd has lost data, so removals are held until ", code("pcectl resume --removals"), "."),
  ];
}
