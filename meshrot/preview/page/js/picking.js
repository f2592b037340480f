// Finding the facet under the pointer, and the flat face that it belongs to.

import { add, dot, invert, movePoint, times, turnVector, unit } from "./matrix.js";

const FACE_TILT = 1e-3; // radians; rounding tilts the facets of one plane by less, and a curve's by more
const FACE_THICKNESS = 2e-4; // of the model's radius

/** The nearest facet that a line of sight meets, as { facet, depth }. `eye` points towards the viewer. */
function castRay({ vertices: v, faces }, [px, py, pz], [ex, ey, ez]) {
  let nearest = null;
  for (let f = 0; f < faces.length; f += 3) {
    const a = 3 * faces[f], b = 3 * faces[f + 1], c = 3 * faces[f + 2];
    const ux = v[b] - v[a], uy = v[b + 1] - v[a + 1], uz = v[b + 2] - v[a + 2];
    const wx = v[c] - v[a], wy = v[c + 1] - v[a + 1], wz = v[c + 2] - v[a + 2];
    const hx = ey * wz - ez * wy, hy = ez * wx - ex * wz, hz = ex * wy - ey * wx;
    const determinant = ux * hx + uy * hy + uz * hz;
    const sx = px - v[a], sy = py - v[a + 1], sz = pz - v[a + 2];
    const first = (sx * hx + sy * hy + sz * hz) / determinant;
    if (!(first >= -1e-9 && first <= 1 + 1e-9)) continue;
    const qx = sy * uz - sz * uy, qy = sz * ux - sx * uz, qz = sx * uy - sy * ux;
    const second = (ex * qx + ey * qy + ez * qz) / determinant;
    if (second < -1e-9 || first + second > 1 + 1e-9) continue;
    const depth = (wx * qx + wy * qy + wz * qz) / determinant;
    if (!nearest || depth > nearest.depth) nearest = { facet: f / 3, depth };
  }
  return nearest;
}

/** What is seen at a screen position: { solid, facet, point, eye }, the last two in the shape's own axes. */
export function pick(solids, camera, place) {
  let best = null;
  for (const solid of solids) {
    const back = invert(solid.matrix);
    const [start, eye] = [movePoint(back, camera.pointAt(...place)), turnVector(back, camera.axes[2])];
    const hit = castRay(solid.shape, start, eye);
    if (hit && (!best || hit.depth > best.depth)) best = { ...hit, solid, eye, point: add(start, times(eye, hit.depth)) };
  }
  return best;
}

/**
 * The plane through a picked facet, as { normal, offset, tilt, slack, outward }.
 *
 * Its normal is the mean over all facets in that plane, since a small facet's own is mostly rounding. A reduced
 * shape carries the normals of the true facets, so this is the true face's however coarsely it is drawn.
 */
export function faceOf({ solid: { shape }, facet, point, eye }) {
  const { vertices, faces, normals, areas } = shape;
  const own = [...normals.subarray(3 * facet, 3 * facet + 3)];
  const [x, y, z] = own;
  const slack = FACE_THICKNESS * shape.radius + shape.slack;
  const [level, least] = [dot(own, point), Math.cos(FACE_TILT)];
  const sum = [0, 0, 0];
  for (let f = 0; f < faces.length; f += 3) {
    if (normals[f] * x + normals[f + 1] * y + normals[f + 2] * z < least) continue;
    const a = 3 * faces[f];
    if (f !== 3 * facet && Math.abs(vertices[a] * x + vertices[a + 1] * y + vertices[a + 2] * z - level) > slack) continue;
    for (let axis = 0; axis < 3; axis++) sum[axis] += Math.abs(areas[f / 3]) * normals[f + axis];
  }
  const normal = unit(sum);
  // The side that was clicked is the outside, however the facet is wound.
  const outward = times(normal, dot(normal, eye) < 0 ? -1 : 1);
  return { normal, offset: dot(normal, point), tilt: FACE_TILT, slack, outward };
}

/** Whether two faces, either of which may be missing, are one. */
export function sameFace(a, b) {
  if (!a || !b) return !a && !b;
  return dot(a.normal, b.normal) > Math.cos(FACE_TILT) && Math.abs(a.offset - b.offset) < a.slack;
}
