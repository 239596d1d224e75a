// Prints the map's coastlines: Natural Earth's public-domain land at 1:50m, thinned out.
// Each ring is a list of steps east and north from the point before, in hundredths of a degree.
import { readFileSync } from "node:fs";

const TOLERANCE = 0.05; // degrees
const atlas = JSON.parse(readFileSync(new URL("../node_modules/world-atlas/land-50m.json", import.meta.url), "utf8"));
const { scale, translate } = atlas.transform;

const arcs = atlas.arcs.map((steps) => {
  let [x, y] = [0, 0];
  return steps.map(([dx, dy]) => {
    x += dx;
    y += dy;
    return [x * scale[0] + translate[0], y * scale[1] + translate[1]];
  });
});

// A ring that crosses the antimeridian carries on past it.
function unwrap(points) {
  let last = points[0][0];
  const ring = points.map(([x, y]) => {
    last = x + 360 * Math.round((last - x) / 360);
    return [last, y];
  });
  const middle = ring.reduce((sum, [x]) => sum + x, 0) / ring.length;
  return ring.map(([x, y]) => [x - 360 * Math.round(middle / 360), y]);
}

// Ramer, Douglas and Peucker's simplification.
function thin(points) {
  const [[ax, ay], [bx, by]] = [points[0], points.at(-1)];
  const length = Math.hypot(bx - ax, by - ay);
  const away = points.map(([x, y]) =>
    length ? Math.abs((bx - ax) * (ay - y) - (ax - x) * (by - ay)) / length : Math.hypot(x - ax, y - ay),
  );
  const far = away.indexOf(Math.max(...away));
  if (away[far] < TOLERANCE) return [points[0], points.at(-1)];
  return [...thin(points.slice(0, far + 1)), ...thin(points.slice(far)).slice(1)];
}

const rings = atlas.objects.land.geometries
  .flatMap((geometry) => geometry.arcs.flat())
  .map((ring) => thin(unwrap(ring.flatMap((i) => (i < 0 ? arcs[~i].toReversed() : arcs[i])))))
  .filter((ring) => ring.length > 6 && ring.some(([, y]) => y > -60))
  .map((ring) => ring.flat().map((degrees) => Math.round(degrees * 100)))
  .map((ring) => ring.map((value, i) => value - (ring[i - 2] ?? 0)));
console.log(JSON.stringify(rings));
