// The topology as the map has it: one vertex for each node, and one edge for both directions of a link.
import { place } from "./layout.js";

/** @typedef {{name: string, node: api.Node, x: number, y: number, edges: Edge[]}} Vertex */

/**
 * @typedef {object} Edge
 * @property {string} key
 * @property {Vertex} a
 * @property {Vertex} b
 * @property {number} index
 * @property {number} lane How far it lies to the side of the straight line, among parallel links.
 * @property {api.Link[]} links
 */

/** @param {api.LinkId | undefined} id Returns the same for both directions. No node's name has a colon. */
export function edgeKey(id) {
  const ends = [id?.fromNode, id?.toNode].sort().join(":");
  return id?.index ? `${ends}:${id.index}` : ends;
}

/** @param {api.LinkId | undefined} id */
const directedKey = (id) => `${id?.fromNode}:${id?.toNode}:${id?.index}`;

export class Graph {
  /** @type {Map<string, Vertex>} */
  vertices = new Map();
  /** @type {Map<string, Edge>} */
  edges = new Map();
  /** Grows with each change of a link or a booking. */
  version = 0;
  /** @type {Map<string, number>} */
  #booked = new Map();

  /** @param {api.Topology} topology @param {Graph} [before] */
  constructor(topology, before) {
    this.etag = topology.etag;
    this.title = topology.displayName;
    this.algorithms = [...new Set(topology.flexAlgos.map((definition) => definition.algorithm))].sort((a, b) => a - b);
    for (const node of topology.nodes) this.vertices.set(node.name, { name: node.name, node, x: 0, y: 0, edges: [] });
    for (const link of topology.links) this.#edgeFor(link)?.links.push(link);
    /** The best connected first, which is the order in which they get labels. */
    this.ranked = [...this.vertices.values()].sort((a, b) => b.edges.length - a.edges.length);
    this.geographic = place(this.ranked, before?.geographic === false ? before.vertices : new Map());
    if (before) this.#booked = before.#booked;
  }

  /** @param {api.Link} link */
  #edgeFor({ id }) {
    const key = edgeKey(id);
    const [a, b] = key.split(":", 2).map((name) => this.vertices.get(name));
    if (a && b && !this.edges.has(key)) {
      const edge = { key, a, b, index: id?.index ?? 0, lane: 0, links: [] };
      this.edges.set(key, edge);
      a.edges.push(edge);
      b.edges.push(edge);
      const parallel = a.edges.filter((other) => other.b === b);
      for (const [i, other] of parallel.entries()) other.lane = i - (parallel.length - 1) / 2;
    }
    return this.edges.get(key);
  }

  /** @param {api.Link[]} links @param {string} etag */
  update(links, etag) {
    for (const link of links) {
      const edge = this.edges.get(edgeKey(link.id));
      if (edge) edge.links = edge.links.map((old) => (old.id?.fromNode === link.id?.fromNode ? link : old));
    }
    this.etag = etag;
    this.version++;
  }

  /** @param {api.LinkBooking[]} bookings */
  book(bookings) {
    const old = this.#booked;
    this.#booked = new Map(bookings.map((booking) => [directedKey(booking.id), Number(booking.bookedBps)]));
    if (old.size !== this.#booked.size || [...old].some(([key, bps]) => this.#booked.get(key) !== bps)) this.version++;
  }

  /** @param {api.Link} link */
  booked(link) {
    return this.#booked.get(directedKey(link.id)) ?? 0;
  }

  /** @param {api.Link} link Returns the greater of its measured and its booked share, in per cent. */
  load(link) {
    const capacity = Number(link.bandwidthBps ?? 0);
    const reservable = Number(link.reservableBandwidthBps ?? capacity);
    if (!capacity && !reservable) return undefined;
    return 100 * Math.max(capacity && Number(link.utilizedBandwidthBps ?? 0) / capacity, reservable && this.booked(link) / reservable);
  }

  /** @param {string} text @param {number} most Returns the nodes whose name or router ID has the text, the shortest name first. */
  find(text, most) {
    const wanted = text.trim().toLowerCase();
    const found = this.ranked.filter(({ name, node }) => name.toLowerCase().includes(wanted) || node.routerId.includes(wanted));
    const exact = found.filter(({ name, node }) => name === text || node.routerId === wanted);
    return [...new Set([...exact, ...found.sort((a, b) => a.name.length - b.name.length)])].slice(0, most);
  }
}

/** @param {Edge} edge */
export function conditionOf(edge) {
  if (edge.links.some((link) => link.down)) return "down";
  return edge.links.some((link) => link.drained || link.drain) ? "drained" : "up";
}

/** @param {Edge} edge @param {Vertex} end */
export const farEnd = (edge, end) => (edge.a === end ? edge.b : edge.a);

/** @param {Edge} edge */
export const edgeTitle = ({ a, b, index }) => `${a.name} – ${b.name}${index ? ` #${index}` : ""}`;
