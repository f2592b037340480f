// A part on the bed one way up: where it rests, what touches and what overhangs.

import { linearPart, mix, multiply, row, subtract, translation, turnVector } from "./matrix.js";
import { MARK } from "./renderer.js";
import { boundsOf, extentAlong } from "./shape.js";

/** The matrix that rests a shape, turned by `turn`, on the middle of the bed; and the size that it then has. */
export function restOnBed(shape, turn, bed) {
  const [low, high] = boundsOf(shape.vertices, [0, 1, 2].map((i) => row(turn, i)));
  const middle = mix(low, high, 0.5);
  const shift = [(bed?.[0] ?? 0) / 2 - middle[0], (bed?.[1] ?? 0) / 2 - middle[1], -low[2]];
  return { matrix: multiply(translation(shift), linearPart(turn)), size: subtract(high, low) };
}

/** Each facet's MARK, and the areas that touch and overhang, by the `rule` with which meshrot measures them. */
export function classify(shape, turn, rule) {
  const { vertices, faces, normals, areas } = shape;
  const [x, y, z] = row(turn, 2);
  const floor = extentAlong(vertices, [x, y, z])[0] + shape.slack / 2;
  const height = (vertex) => x * vertices[3 * vertex] + y * vertices[3 * vertex + 1] + z * vertices[3 * vertex + 2] - floor;
  const marks = new Uint8Array(areas.length);
  const totals = [0, 0, 0];
  for (let f = 0; f < faces.length; f += 3) {
    const steepness = -(x * normals[f] + y * normals[f + 1] + z * normals[f + 2]);
    const top = Math.max(height(faces[f]), height(faces[f + 1]), height(faces[f + 2]));
    if (top < rule.firstLayer && steepness > rule.contact) marks[f / 3] = MARK.contact;
    else if (top >= rule.nearBed && steepness > rule.overhang) marks[f / 3] = MARK.overhang;
    totals[marks[f / 3]] += areas[f / 3];
  }
  return { marks, contact: totals[MARK.contact], overhang: totals[MARK.overhang] };
}

/** Whether some spin about Z lets a turned shape fit the bed. */
export function fitsBed(shape, turn, bed) {
  const span = (direction) => -extentAlong(shape.vertices, direction).reduce((low, high) => low - high);
  if (span(row(turn, 2)) > bed[2]) return false;
  const [x, y] = [row(turn, 0), row(turn, 1)];
  const across = (degrees) => {
    const angle = (degrees * Math.PI) / 180;
    return span(x.map((part, i) => part * Math.cos(angle) + y[i] * Math.sin(angle)));
  };
  for (let degrees = 0; degrees < 180; degrees += 0.5) {
    if (across(degrees) <= bed[0] && across(degrees + 90) <= bed[1]) return true;
  }
  return false;
}

/** Whether the centre of mass is over the base: seen from there, the base leaves no half of the horizon empty. */
export function stands({ vertices, slack }, turn, { balance, rule }) {
  const ceiling = extentAlong(vertices, row(turn, 2))[0] + rule.nearBed + slack;
  const [x, y] = turnVector(turn, balance);
  const bearings = [];
  for (let i = 0; i < vertices.length; i += 3) {
    const point = turnVector(turn, [vertices[i], vertices[i + 1], vertices[i + 2]]);
    if (point[2] <= ceiling) bearings.push(Math.atan2(point[1] - y, point[0] - x));
  }
  bearings.sort((a, b) => a - b);
  return bearings.every((bearing, i) => (bearings[i + 1] ?? bearings[0] + 2 * Math.PI) - bearing < Math.PI);
}
