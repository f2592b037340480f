// Euler angles in degrees, with the conventions and the arithmetic of meshrot/rotation/euler.py.

import { AXES, IDENTITY, fromRows, multiply } from "./matrix.js";

export const axisIndex = (letter) => "xyz".indexOf(letter);

/** Whole quarter turns are taken out first, so that they give exactly 0 and ±1. */
function sineAndCosine(degrees) {
  const angle = degrees % 360;
  const quarters = Math.round(angle / 90);
  const rest = (angle - 90 * quarters) * (Math.PI / 180);
  const [sine, cosine] = [Math.sin(rest), Math.cos(rest)];
  return [[sine, cosine], [cosine, -sine], [-sine, -cosine], [-cosine, sine]][quarters & 3];
}

function turnAbout(letter, degrees) {
  const [sine, cosine] = sineAndCosine(degrees);
  const [u, v] = [(axisIndex(letter) + 1) % 3, (axisIndex(letter) + 2) % 3];
  const rows = AXES.map((axis) => [...axis]);
  [rows[u][u], rows[u][v], rows[v][u], rows[v][v]] = [cosine, -sine, sine, cosine];
  return fromRows(rows);
}

/** The rotation by one turn about each letter of `axes`, in the "global" or the "local" frame. */
export function chainTurns(axes, angles, frame) {
  const turns = [...axes].map((letter, i) => turnAbout(letter, angles[i]));
  return multiply(IDENTITY, ...(frame === "local" ? turns : turns.reverse()));
}

/** Degrees by which the middle one of three turns misses gimbal lock. */
export function degreesFromLock(order, angles) {
  const [sine, cosine] = sineAndCosine(angles[1]);
  return (Math.asin(Math.abs(order[0] === order[2] ? sine : cosine)) * 180) / Math.PI;
}
