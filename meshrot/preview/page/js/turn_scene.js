// The scene of a model part way through its turns.

import { bothFrames } from "./arrows.js";
import { IDENTITY, add, column, length, mix, movePoint, subtract, times } from "./matrix.js";
import { partWay, pivotOf } from "./motion.js";
import { TURNED, TURN_AXIS } from "./palette.js";

const FARTHEST_SWING = 3.5; // in the model's radii; a camera that took in more would show only a speck

/** How to film a model: about its pivot, or else following its centre. It holds for any angles. */
export function planShot(turns, model, shape, final) {
  const stretch = Math.max(1, ...[0, 1, 2].map((i) => length(column(model.stretch, i))));
  const pivot = pivotOf(turns, model);
  const size = stretch * shape.radius;
  const swing = stretch * length(subtract(shape.centre, pivot)) + size;
  const end = movePoint(final, pivot);
  const travel = length(subtract(end, pivot)) / 2;
  if (swing + travel > FARTHEST_SWING * size) {
    return { follows: true, anchor: shape.centre, centre: shape.centre, reach: size, radius: 1.25 * size };
  }
  return { follows: false, anchor: pivot, centre: mix(pivot, end, 0.5), reach: swing, radius: 1.25 * swing + travel };
}

export function turnScene({ turns, model, shape, final, shot }, position, withOriginal) {
  const { matrix, own, axis } = partWay(turns, model, final, position);
  const origin = movePoint(matrix, shot.anchor);
  const frames = bothFrames(origin, own, shot.reach);
  const centre = shot.follows ? origin : shot.centre;
  const ends = axis && [-1.3, 1.3].map((side) => add(origin, times(axis, side * shot.reach)));
  return {
    centre,
    solids: [{ shape, matrix, colour: TURNED }, ...frames.solids],
    ghost: withOriginal && position > 0 ? { shape, matrix: IDENTITY } : null,
    bed: { centre: centre.slice(0, 2), half: [1.5 * shot.radius, 1.5 * shot.radius], bounded: false },
    labels: frames.labels,
    lines: ends ? [{ ends, colour: TURN_AXIS }] : [],
  };
}
