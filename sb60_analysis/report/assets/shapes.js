// Geometry for Plotly's 3D traces. A point is [x, y, z]; a flat array holds points in a row.

const minus = (a, b) => a.map((value, i) => value - b[i]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
const unit = (a) => (dot(a, a) > 1e-18 ? a.map((value) => value / Math.hypot(...a)) : [1, 0, 0]);

function pointsOf(flat, stride = 1) {
  const points = [];
  for (let i = 0; i < flat.length; i += 3 * stride) points.push([flat[i], flat[i + 1], flat[i + 2]]);
  return points;
}

function columns(points) {
  const [x, y, z] = [0, 1, 2].map((axis) => points.map((point) => point && point[axis]));
  return { x, y, z };
}

// Pairs of points as separate lines.
const segments = (points) => columns(points.flatMap((point, i) => (i % 2 ? [point, null] : [point])));

function faceColumns(faces) {
  const { x: i, y: j, z: k } = columns(faces);
  return { i, j, k };
}

const AROUND = 18, CAP_RINGS = 6; // vertices in a ring, and rings in each end of a capsule

function capsuleFaces(count) {
  const faces = [];
  for (let capsule = 0; capsule < count; capsule++) {
    for (let ring = 0; ring < 2 * CAP_RINGS - 1; ring++) {
      const first = (capsule * 2 * CAP_RINGS + ring) * AROUND;
      for (let step = 0; step < AROUND; step++) {
        const a = first + step, b = first + ((step + 1) % AROUND);
        faces.push([a, b, b + AROUND], [a, b + AROUND, a + AROUND]);
      }
    }
  }
  return faceColumns(faces);
}

function capsuleVertices(ends, radii) {
  const vertices = [];
  radii.forEach((radius, capsule) => {
    const [start, end] = ends.slice(2 * capsule, 2 * capsule + 2);
    const axis = unit(minus(end, start));
    const across = unit(cross(axis, Math.abs(axis[2]) < 0.9 ? [0, 0, 1] : [0, 1, 0]));
    const up = cross(axis, across);
    for (let ring = 0; ring < 2 * CAP_RINGS; ring++) {
      const isStart = ring < CAP_RINGS;
      const latitude = ((ring - CAP_RINGS + isStart) / (CAP_RINGS - 1)) * (Math.PI / 2) * 0.999;
      const along = radius * Math.sin(latitude), out = radius * Math.cos(latitude);
      for (let step = 0; step < AROUND; step++) {
        const angle = (2 * Math.PI * step) / AROUND, c = out * Math.cos(angle), s = out * Math.sin(angle);
        vertices.push((isStart ? start : end).map((at, i) => at + along * axis[i] + c * across[i] + s * up[i]));
      }
    }
  });
  return columns(vertices);
}

function boundsOf(points, border) {
  const low = [Infinity, Infinity, Infinity], high = low.map((value) => -value);
  for (const point of points) {
    point.forEach((value, i) => {
      low[i] = Math.min(low[i], value - border);
      high[i] = Math.max(high[i], value + border);
    });
  }
  return { low, high, middle: low.map((value, i) => (value + high[i]) / 2) };
}

// Lines a metre apart on the floor.
function floorGrid({ low, high }) {
  const [x0, y0] = low.map(Math.ceil), [x1, y1] = high.map(Math.floor), points = [];
  for (let x = x0; x <= x1; x++) points.push([x, y0, 0], [x, y1, 0]);
  for (let y = y0; y <= y1; y++) points.push([x0, y, 0], [x1, y, 0]);
  return points;
}

// Where a camera that looks against `direction` should aim, and how far off, to see all `points`.
function framing(points, direction, up, aspect) {
  const back = unit(direction), right = unit(cross(up, back)), above = cross(back, right);
  const slope = Math.tan(Math.PI / 8) * 0.86; // Plotly sees 45° from top to bottom
  // Each pair of opposite sides of the view is pushed against the points; the eye is where they meet.
  const [wide, tall] = [[right, slope * aspect], [above, slope]].map(([side, opening]) => {
    const [plus, less] = [1, -1].map((sign) =>
      points.reduce((most, point) => Math.max(most, sign * dot(point, side) + opening * dot(point, back)), -Infinity));
    return { middle: (plus - less) / 2, depth: (plus + less) / 2 / opening };
  });
  const depth = dot(boundsOf(points, 0).middle, back);
  const centre = back.map((value, i) => value * depth + right[i] * wide.middle + above[i] * tall.middle);
  return { centre, back, distance: Math.max(wide.depth, tall.depth) - depth };
}
