// Lines along sharp edges. Without them, parallel faces would melt into each other.

const CREASE_COSINE = 0.82; // facets that meet at more than 35 degrees

/** Pairs of corners, as indices into `faces`, between which a line is drawn. */
export function findCreases({ vertices, faces, normals, areas }) {
  const following = (corner) => (corner % 3 === 2 ? corner - 2 : corner + 1);
  const ends = (corner) => faces[corner] + faces[following(corner)];
  // Each edge is filed under its lower vertex. Sorting by the other end then brings its two facets together.
  const starts = new Int32Array(vertices.length / 3 + 2);
  const lower = faces.map((vertex, corner) => Math.min(vertex, faces[following(corner)]));
  for (const vertex of lower) starts[vertex + 2]++;
  for (let i = 2; i < starts.length; i++) starts[i] += starts[i - 1];
  const filed = new Int32Array(faces.length);
  lower.forEach((vertex, corner) => (filed[starts[vertex + 1]++] = corner));

  const lines = [];
  const lastWithEnd = new Int32Array(vertices.length / 3).fill(-1);
  for (const corner of filed) {
    const upper = ends(corner) - lower[corner];
    const twin = lastWithEnd[upper];
    lastWithEnd[upper] = corner;
    if (twin < 0 || lower[twin] !== lower[corner]) continue;
    const a = corner - (corner % 3), b = twin - (twin % 3);
    const cosine = normals[a] * normals[b] + normals[a + 1] * normals[b + 1] + normals[a + 2] * normals[b + 2];
    if (Math.abs(cosine) < CREASE_COSINE && areas[a / 3] && areas[b / 3]) lines.push(corner, following(corner));
  }
  return new Uint32Array(lines);
}
