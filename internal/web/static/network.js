// What every view shares: the controller's health, and the topology.
//
// A browser has six HTTP/1.1 connections to a server for all its tabs. So only the topology is watched, and only
// while the tab is visible. The rest is polled: a watch of intents or LSPs would send every one of them.
import { ApiError, asError, call, everyPage, stream } from "./lib/api.js";
import { changed, pause, poll, successive } from "./lib/live.js";
import { Graph } from "./map/graph.js";

/** A larger topology is not downloaded. Each direction counts. */
const MAX_LINKS = 60_000;

export class Network {
  /** @type {Graph | undefined} */
  graph;
  /** @type {"loading" | "missing" | "too large"} Why there is no graph. */
  absence = "loading";
  /** @type {Set<string>} The nodes that have a PCEP session with any replica. */
  connected = new Set();
  /** How many routers have a session, in the topology or not, and how many of them are still reporting their LSPs. */
  routers = { count: 0, syncing: 0 };
  /** When the controller last answered. */
  heard = Date.now();
  /** @type {ApiError | undefined} */
  #watchError;
  #nextWatch;
  #sessionsRead = { counts: "", time: 0 };

  /** @param {AbortSignal} signal @param {api.Caller} caller */
  constructor(signal, caller) {
    this.caller = caller;
    this.#nextWatch = successive(signal);
    this.status = poll(signal, 1000, () => this.#readStatus(signal));
    this.replicas = poll(signal, 2000, async () => (await call("GET /v1/replicas", {}, signal)).replicas);
    this.drains = poll(signal, 1000, async () => (await call("GET /v1/drains", { pageSize: 1000 }, signal)).drains);
    poll(signal, 1000, () => this.#readSessions(signal));
    poll(signal, 2000, () => this.#readBookings(signal));
    document.addEventListener("visibilitychange", () => document.hidden && this.#nextWatch(), { signal });
    this.#follow(signal);
  }

  get mayWrite() {
    return this.caller.role === "ROLE_OPERATOR" || this.caller.role === "ROLE_ADMIN";
  }

  /** Why what is shown may be out of date. */
  get outage() {
    return this.status.error ?? this.#watchError;
  }

  /** @param {AbortSignal} signal */
  async #readStatus(signal) {
    try {
      const status = await call("GET /v1/status", {}, AbortSignal.any([signal, AbortSignal.timeout(10_000)]));
      this.heard = Date.now();
      return status;
    } catch (thrown) {
      this.#nextWatch(); // a dead connection looks like a quiet one
      throw thrown;
    }
  }

  /** @param {AbortSignal} signal Sessions may be thousands, so they are read when a count changes, and otherwise seldom. */
  async #readSessions(signal) {
    const replicas = this.replicas.value?.map((replica) => replica.sessionCount);
    const counts = String([this.status.value?.sessions, this.status.value?.syncedSessions, replicas, this.graph?.vertices.size]);
    if (counts === this.#sessionsRead.counts && !this.routers.syncing && Date.now() - this.#sessionsRead.time < 30_000) return;
    const sessions = (await everyPage((paging) => call("GET /v1/sessions", paging, signal))).flatMap((page) => page.sessions);
    /** @param {api.Session[]} some */
    const routersOf = (some) => new Set(some.map((session) => session.routerId)).size;
    const count = routersOf(sessions);
    this.routers = { count, syncing: count - routersOf(sessions.filter((session) => session.state === "STATE_UP")) };
    this.connected = new Set(sessions.map((session) => session.node));
    this.#sessionsRead = { counts, time: Date.now() };
  }

  /** @param {AbortSignal} signal */
  async #readBookings(signal) {
    const pages = this.graph ? await everyPage((paging) => call("GET /v1/topology/linkBookings", paging, signal)) : [];
    this.graph?.book(pages.flatMap((page) => page.linkBookings));
  }

  /** @param {AbortSignal} signal */
  async #follow(signal) {
    if (document.hidden) await pause(0, signal); // it was opened in the background
    while (!signal.aborted) {
      const watch = this.#nextWatch();
      try {
        await this.#watch(watch);
      } catch (thrown) {
        if (!watch.aborted) this.#watchError = asError(thrown);
      }
      changed();
      await pause(2000, signal);
    }
  }

  /** @param {AbortSignal} signal */
  async #watch(signal) {
    const summary = await call("GET /v1/topology", { view: "TOPOLOGY_VIEW_BASIC" }, signal).catch((thrown) => {
      if (asError(thrown).status !== 404) throw thrown;
    });
    if (!summary) this.#lack("missing");
    else if (summary.linkCount > MAX_LINKS) return this.#lack("too large");

    for await (const { type, topology, changedLinks } of stream("GET /v1/topology:watch", {}, signal)) {
      if (type === "EVENT_TYPE_SYNCED") this.#watchError = undefined;
      else if (type === "EVENT_TYPE_DELETED" || !topology) this.#lack("missing");
      else if (changedLinks.length) this.graph?.update(changedLinks, topology.etag);
      else this.graph = new Graph(topology, this.graph);
      changed();
      // The server merges what is not read, so a large topology that keeps being replaced cannot hog the page.
      if (type === "EVENT_TYPE_UPDATED" && topology?.links.length) await pause(topology.links.length / 10, signal);
    }
    throw new ApiError(0, "The watch of the topology has ended.");
  }

  /** @param {Network["absence"]} why */
  #lack(why) {
    [this.graph, this.absence, this.#watchError] = [undefined, why, undefined];
    changed();
  }
}
