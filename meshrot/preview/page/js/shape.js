// A model's mesh, unpacked from the page. meshrot/preview/page/shape.py describes the packing.

import { byId } from "./dom.js";
import { dot, mix } from "./matrix.js";

const MOST_CACHED_FACETS = 1_500_000;
const cache = new Map();
let cachedFacets = 0;

// The meshes come last in the file, so that the page responds while they are still being read.
const parsed = new Promise((resolve) => {
  if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", resolve);
  else resolve();
});

/** The shape that `about` describes. */
export function loadShape(about) {
  if (!cache.has(about.key)) {
    if (cachedFacets > MOST_CACHED_FACETS) {
      cache.clear();
      cachedFacets = 0;
    }
    cachedFacets += about.facets;
    cache.set(about.key, parsed.then(() => unpack(about)));
  }
  return cache.get(about.key);
}

async function readWords(base64) {
  const text = atob(base64);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const n = bytes.length / 4;
  const words = new Int32Array(n);
  for (let i = 0; i < n; i++) {
    words[i] = bytes[i] | (bytes[n + i] << 8) | (bytes[2 * n + i] << 16) | (bytes[3 * n + i] << 24);
  }
  return words.buffer;
}

async function unpack(about) {
  const buffer = await readWords(byId(`shape-${about.key}`).textContent);
  const vertices = new Float64Array(new Float32Array(buffer, 0, 3 * about.vertices));
  for (let i = 0; i < vertices.length; i++) vertices[i] += about.offset[i % 3];
  const faces = new Int32Array(buffer, 4 * vertices.length, 3 * about.facets);
  for (let i = 1; i < faces.length; i++) faces[i] += faces[i - 1];
  const shape = { ...about, ...makeShape(vertices, faces) };
  const trueNormals = new Float32Array(buffer, 4 * (vertices.length + faces.length));
  // Merging vertices folds some facets over. Taken along the true normal, their areas cancel the overlap.
  for (let f = 0; f < trueNormals.length; f += 3) {
    shape.areas[f / 3] *= dot(shape.normals.subarray(f, f + 3), trueNormals.subarray(f, f + 3));
  }
  shape.normals.set(trueNormals);
  return shape;
}

/** Vertices and faces, with each facet's unit normal and area, and a sphere that holds them all. */
export function makeShape(vertices, faces) {
  const normals = new Float64Array(faces.length);
  const areas = new Float64Array(faces.length / 3);
  const v = vertices;
  const [low, high] = boundsOf(vertices);
  const centre = mix(low, high, 0.5);
  for (let f = 0; f < faces.length; f += 3) {
    const a = 3 * faces[f], b = 3 * faces[f + 1], c = 3 * faces[f + 2];
    const ux = v[b] - v[a], uy = v[b + 1] - v[a + 1], uz = v[b + 2] - v[a + 2];
    const wx = v[c] - v[a], wy = v[c + 1] - v[a + 1], wz = v[c + 2] - v[a + 2];
    const x = uy * wz - uz * wy, y = uz * wx - ux * wz, z = ux * wy - uy * wx;
    const size = Math.sqrt(x * x + y * y + z * z);
    areas[f / 3] = size / 2;
    normals[f] = x / (size || 1);
    normals[f + 1] = y / (size || 1);
    normals[f + 2] = z / (size || 1);
  }
  let farthest = 0;
  for (let i = 0; i < v.length; i += 3) {
    farthest = Math.max(farthest, (v[i] - centre[0]) ** 2 + (v[i + 1] - centre[1]) ** 2 + (v[i + 2] - centre[2]) ** 2);
  }
  const radius = Math.sqrt(farthest) || 1;
  return { vertices, faces, normals, areas, centre, radius };
}

/** The least and the greatest of `direction · vertex`. */
export function extentAlong(vertices, [x, y, z]) {
  let [low, high] = vertices.length ? [Infinity, -Infinity] : [0, 0];
  for (let i = 0; i < vertices.length; i += 3) {
    const along = x * vertices[i] + y * vertices[i + 1] + z * vertices[i + 2];
    if (along < low) low = along;
    if (along > high) high = along;
  }
  return [low, high];
}

/** The lowest and the highest corner of the box round the vertices, measured along three `directions`. */
export function boundsOf(vertices, directions = [[1, 0, 0], [0, 1, 0], [0, 0, 1]]) {
  const extents = directions.map((direction) => extentAlong(vertices, direction));
  return [0, 1].map((end) => extents.map((extent) => extent[end]));
}

/** What to tell the user about a shape that is not the whole model. */
export function reductionNote(shapes) {
  const reduced = shapes.filter((shape) => shape.facets < shape.trueFacets);
  if (!reduced.length) return "";
  const total = (key) => reduced.reduce((sum, shape) => sum + shape[key], 0).toLocaleString("en");
  return `Reduced for display only, from ${total("trueFacets")} facets to ${total("facets")}.`;
}
