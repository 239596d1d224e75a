// Gives each vertex its place. A topology gets the same picture each time that it is loaded.

/** @import { Vertex } from "./graph.js" */

const PIVOTS = 60;
const ROUNDS = 40;
const GOLDEN_ANGLE = 2.399963;

/** @param {number} longitude @param {number} latitude Mercator's projection, in which the world is 360 wide. */
export function project(longitude, latitude) {
  const radians = (Math.max(-85, Math.min(85, latitude)) * Math.PI) / 180;
  return { x: longitude, y: (-Math.asinh(Math.tan(radians)) * 180) / Math.PI };
}

/** @param {Vertex} vertex */
const neighbours = (vertex) => vertex.edges.map((edge) => (edge.a === vertex ? edge.b : edge.a));

/**
 * @param {Vertex[]} vertices @param {Map<string, Vertex>} earlier As they were last laid out.
 * @returns {boolean} Whether the places are on Earth, which needs a position for half of them.
 */
export function place(vertices, earlier) {
  const placed = new Set(vertices.filter((vertex) => vertex.node.position));
  if (!placed.size || placed.size < vertices.length / 2) {
    // A link that BGP-LS withdraws must not shuffle the picture.
    const known = vertices.filter(({ name }) => earlier.has(name));
    for (const vertex of known) Object.assign(vertex, { x: earlier.get(vertex.name)?.x, y: earlier.get(vertex.name)?.y });
    if (known.length > 0.9 * vertices.length) placeBeside(new Set(known), vertices);
    else spread(vertices);
    return false;
  }
  for (const vertex of placed) Object.assign(vertex, project(vertex.node.position?.longitude ?? 0, vertex.node.position?.latitude ?? 0));
  placeBeside(placed, vertices);
  separate(vertices);
  return true;
}

/** @param {Set<Vertex>} placed @param {Vertex[]} all Puts the rest among their neighbours, or else in a corner. */
function placeBeside(placed, all) {
  const [xs, ys] = [[...placed].map((vertex) => vertex.x), [...placed].map((vertex) => vertex.y)];
  const step = Math.max(Math.max(...xs) - Math.min(...xs), 1) / 40;
  /** @param {Vertex} vertex @param {{x: number, y: number}[]} near */
  const put = (vertex, near) => {
    vertex.x = near.reduce((sum, { x }) => sum + x, 0) / near.length + step * Math.cos(placed.size * GOLDEN_ANGLE);
    vertex.y = near.reduce((sum, { y }) => sum + y, 0) / near.length + step * Math.sin(placed.size * GOLDEN_ANGLE);
    placed.add(vertex);
  };
  // A set's iterator also reaches what is added on the way.
  for (const vertex of placed) {
    for (const next of neighbours(vertex)) {
      const near = placed.has(next) ? [] : neighbours(next).filter((other) => placed.has(other));
      if (near.length) put(next, near);
    }
  }
  const corner = { x: Math.min(...xs), y: Math.max(...ys) };
  for (const vertex of all) if (!placed.has(vertex)) put(vertex, [corner]);
}

/** @param {Vertex[]} vertices Moves the routers of one site a few kilometres apart, so that zooming in shows each. */
function separate(vertices) {
  /** @type {Map<string, number>} */
  const sites = new Map();
  for (const vertex of vertices) {
    const site = `${vertex.x} ${vertex.y}`;
    const earlier = sites.get(site) ?? 0;
    sites.set(site, earlier + 1);
    vertex.x += 0.05 * Math.sqrt(earlier) * Math.cos(earlier * GOLDEN_ANGLE);
    vertex.y += 0.05 * Math.sqrt(earlier) * Math.sin(earlier * GOLDEN_ANGLE);
  }
}

/** @param {number[][]} adjacent @param {number} from Returns the hops to each vertex. What it cannot reach is a little beyond the rest. */
function hopsFrom(adjacent, from) {
  const hops = new Int32Array(adjacent.length).fill(-1);
  const queue = [from];
  hops[from] = 0;
  for (const at of queue) {
    for (const next of adjacent[at]) {
      if (hops[next] >= 0) continue;
      hops[next] = hops[at] + 1;
      queue.push(next);
    }
  }
  const beyond = hops[queue[queue.length - 1]] + 2;
  return hops.map((count) => (count < 0 ? beyond : count));
}

/**
 * Makes distances on the map like those in hops, by stochastic gradient descent on the stress (Zheng, Pawar
 * and Goodman, 2018). Only the distances to neighbours and to a few pivots count, so the work is linear.
 * @param {Vertex[]} vertices
 */
function spread(vertices) {
  const numbers = new Map(vertices.map((vertex, i) => [vertex, i]));
  const adjacent = vertices.map((vertex) => neighbours(vertex).map((other) => numbers.get(other) ?? 0));
  /** @type {{at: number, hops: Int32Array}[]} */
  const pivots = [];
  let nearest = new Int32Array(vertices.length).fill(2 ** 30);
  for (let at = 0; pivots.length < Math.min(PIVOTS, vertices.length); ) {
    const hops = hopsFrom(adjacent, at);
    pivots.push({ at, hops });
    nearest = nearest.map((count, i) => Math.min(count, hops[i]));
    at = nearest.reduce((far, count, i) => (count > nearest[far] ? i : far), 0);
  }
  for (const [i, vertex] of vertices.entries()) {
    /** @type {(p: number, q: number) => number} */
    const between = (p, q) => pivots[p % pivots.length].hops[i] - pivots[q % pivots.length].hops[i];
    vertex.x = between(1, 2) + Math.cos(i * GOLDEN_ANGLE) / 2;
    vertex.y = between(3, 4) + Math.sin(i * GOLDEN_ANGLE) / 2;
  }

  /** @param {Vertex} moved @param {Vertex} other @param {number} wanted @param {number} rate */
  const relax = (moved, other, wanted, rate) => {
    const [dx, dy] = [moved.x - other.x, moved.y - other.y];
    const length = Math.sqrt(dx * dx + dy * dy) || 1;
    const share = (Math.min(1, rate / wanted ** 2) * (length - wanted)) / length / 2;
    moved.x -= dx * share;
    moved.y -= dy * share;
  };
  const span = pivots[1]?.hops.reduce((a, b) => Math.max(a, b)) ?? 1;
  for (let round = 0; round < ROUNDS; round++) {
    const rate = span ** 2 * (0.05 / span ** 2) ** (round / (ROUNDS - 1));
    for (const [i, vertex] of vertices.entries()) {
      for (let p = 0; p < pivots.length; p++) {
        const { at, hops } = pivots[(p + i + 7 * round) % pivots.length];
        if (hops[i] > 1) relax(vertex, vertices[at], hops[i], rate);
      }
      for (const j of adjacent[i]) {
        // Leaves of one hub have the same distances to all else, and would lie on top of each other.
        const sibling = adjacent[j][(i + round) % adjacent[j].length];
        if (sibling !== i && !adjacent[i].includes(sibling)) relax(vertex, vertices[sibling], 2, rate);
        relax(vertex, vertices[j], 1, rate);
      }
    }
  }
}
