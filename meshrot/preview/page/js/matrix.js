// Vectors are arrays of 3 numbers. Transforms are arrays of 16, row by row, and act on column vectors.

export const IDENTITY = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];
export const AXES = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

export const add = (a, b) => a.map((x, i) => x + b[i]);
export const subtract = (a, b) => a.map((x, i) => x - b[i]);
export const times = (a, factor) => a.map((x) => x * factor);
export const mix = (a, b, share) => a.map((x, i) => x + (b[i] - x) * share);
export const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
export const cross = (a, b) => [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
export const length = (a) => Math.hypot(...a);
export const unit = (a) => times(a, 1 / (length(a) || 1));
export const clamp = (x, low, high) => Math.min(Math.max(x, low), high);

export const row = (m, index) => m.slice(4 * index, 4 * index + 3);
export const column = (m, index) => [m[index], m[4 + index], m[8 + index]];
export const turnVector = (m, v) => [0, 1, 2].map((i) => dot(row(m, i), v));
export const movePoint = (m, p) => add(turnVector(m, p), column(m, 3));

export function fromRows([a, b, c], shift = [0, 0, 0]) {
  return [...a, shift[0], ...b, shift[1], ...c, shift[2], 0, 0, 0, 1];
}

export const translation = (shift) => fromRows(AXES, shift);
export const scaling = (factors) => fromRows(AXES.map((axis, i) => times(axis, factors[i])));
export const linearPart = (m) => fromRows([0, 1, 2].map((i) => row(m, i)));

/** The product, so that the last transform acts first. */
export function multiply(...transforms) {
  return transforms.reduce((a, b) =>
    a.map((_, at) => {
      const [i, j] = [at & 12, at & 3];
      return a[i] * b[j] + a[i + 1] * b[4 + j] + a[i + 2] * b[8 + j] + a[i + 3] * b[12 + j];
    }),
  );
}

/** What carries normals along with `m`, but for their length. */
export function cofactors(m) {
  const [a, b, c] = [0, 1, 2].map((i) => row(m, i));
  return fromRows([cross(b, c), cross(c, a), cross(a, b)]);
}

export function invert(m) {
  const minors = cofactors(m);
  const determinant = dot(row(m, 0), row(minors, 0));
  const rows = [0, 1, 2].map((i) => times(column(minors, i), 1 / determinant));
  return fromRows(rows, rows.map((r) => -dot(r, column(m, 3))));
}

/** The turn about a unit axis, by an angle in radians. */
export function axisTurn(axis, angle) {
  const [sine, cosine] = [Math.sin(angle), Math.cos(angle)];
  return fromRows(
    AXES.map((e, i) => add(add(times(e, cosine), times(cross(e, axis), sine)), times(axis, axis[i] * (1 - cosine)))),
  );
}

/** The shortest turn that takes one unit vector to another. */
export function turnBetween(from, to) {
  const normal = cross(from, to);
  const axis = length(normal) > 1e-12 ? normal : cross(from, AXES[Math.abs(from[1]) < 0.9 ? 1 : 0]);
  return axisTurn(unit(axis), Math.atan2(length(normal), dot(from, to)));
}

/** The axis and the angle of a rotation. */
export function axisAndAngle(m) {
  const skew = [m[9] - m[6], m[2] - m[8], m[4] - m[1]];
  const angle = Math.atan2(length(skew), m[0] + m[5] + m[10] - 1);
  if (length(skew) > 1e-6) return [unit(skew), angle];
  // At no turn or a half turn, every column of m + I lies along the axis.
  const columns = AXES.map((e, i) => add(column(m, i), e));
  return [unit(columns.reduce((a, b) => (length(b) > length(a) ? b : a))), angle];
}
