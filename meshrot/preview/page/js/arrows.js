// The two sets of axes that a turn is shown with.

import { AXES, add, column, multiply, scaling, times, translation, turnBetween, unit } from "./matrix.js";
import { AXIS_COLOURS, FAINT } from "./palette.js";
import { makeShape } from "./shape.js";

const SIDES = 14;

/** An arrow from the origin to (0, 0, 1). */
function arrow(radius, head) {
  const profile = [[0, 0], [radius, 0], [radius, 1 - 3 * head], [head, 1 - 3 * head], [0, 1]];
  const [vertices, faces] = [[], []];
  profile.forEach(([out, up], ring) => {
    for (let side = 0; side < SIDES; side++) {
      const angle = (2 * Math.PI * side) / SIDES;
      vertices.push(out * Math.cos(angle), out * Math.sin(angle), up);
      const [a, b] = [ring * SIDES + side, ring * SIDES + ((side + 1) % SIDES)];
      if (ring) faces.push(a - SIDES, b - SIDES, b, a - SIDES, b, a);
    }
  });
  return makeShape(new Float64Array(vertices), new Int32Array(faces));
}

const [THIN, THICK] = [arrow(0.003, 0.012), arrow(0.009, 0.026)];

/** Solids and labels for the global axes, thin and grey, and the model's own, which are the columns of `own`. */
export function bothFrames(origin, own, reach) {
  const arrows = AXES.flatMap((axis, i) => [
    { shape: THIN, along: axis, size: 1.3 * reach, colour: FAINT, text: "XYZ"[i], aside: 0 },
    { shape: THICK, along: unit(column(own, i)), size: 1.17 * reach, colour: AXIS_COLOURS[i], text: "xyz"[i], aside: 11 },
  ]);
  return {
    solids: arrows.map(({ shape, along, size, colour }) => {
      const matrix = multiply(translation(origin), turnBetween(AXES[2], along), scaling([size, size, size]));
      return { shape, matrix, colour, smooth: true };
    }),
    labels: arrows.map(({ along, size, colour, text, aside }) => {
      return { at: add(origin, times(along, size * (aside ? 1 : 1.05))), text, colour, aside };
    }),
  };
}
