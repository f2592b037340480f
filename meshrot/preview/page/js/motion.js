// A transform as the command describes it, and as a sequence of steps that can be played.
//
// `turns` is { axes, angles, frame }, which the user edits. `model` has the rest: a `stretch` (scale and mirror)
// before the turns, their `pivot`, the `pose` that the model carries, and then `size`, `center`, `translate`
// and `drop`.

import { axisIndex, chainTurns } from "./euler.js";
import {
  AXES, IDENTITY, clamp, column, invert, length, mix, multiply, row, subtract, times, translation, unit,
} from "./matrix.js";
import { extentAlong } from "./shape.js";

const differs = (a, b) => a.some((x, i) => x !== b[i]);

/** The steps that do something, each as { kind, turn, label }. */
export function stepsOf(turns, model) {
  const steps = [];
  if (differs(model.stretch, IDENTITY)) steps.push({ kind: "stretch", label: model.stretchLabel });
  turns.angles.forEach((angle, turn) => {
    const axis = turns.frame === "local" ? `its own ${turns.axes[turn]}` : `global ${turns.axes[turn].toUpperCase()}`;
    if (angle) steps.push({ kind: "turn", turn, label: `${Number(angle.toPrecision(6))}° about ${axis}` });
  });
  if (model.drop || model.center || model.translate.some(Boolean)) steps.push({ kind: "move", label: model.moveLabel });
  return steps;
}

function rotationOf(turns, model) {
  const turn = chainTurns(turns.axes, turns.angles, turns.frame);
  return turns.frame === "local" ? multiply(model.pose, turn, invert(model.pose)) : turn;
}

export const pivotOf = (turns, model) => model.pivots[turns.frame];

function aboutPivot(linear, turns, model) {
  const pivot = pivotOf(turns, model);
  return multiply(translation(pivot), linear, translation(times(pivot, -1)));
}

/** The whole transform, as `meshrot rotate` works it out. */
export function finalMatrix(turns, model, shape) {
  let turned = multiply(rotationOf(turns, model), model.stretch);
  if (model.size) {
    const sides = boxOf(turned, shape).map(([low, high]) => high - low);
    turned = grown(turned, Math.min(...sides.map((side, i) => (model.size[i] ?? Infinity) / side)));
  }
  const matrix = multiply(translation(model.translate), aboutPivot(turned, turns, model));
  if (model.center || model.drop) {
    boxOf(matrix, shape).forEach(([low, high], i) => {
      if (model.center) matrix[4 * i + 3] = model.translate[i] - (low + high) / 2;
      if (model.drop && i === model.floor) matrix[4 * i + 3] = -low;
    });
  }
  return matrix;
}

const boxOf = (matrix, shape) => [0, 1, 2].map((i) => extentAlong(shape.vertices, row(matrix, i)));
const grown = (matrix, factor) => matrix.map((x, i) => (i < 12 ? x * factor : x));

/** Where the model is after `position` steps, which need not be whole, and the axis of the turn under way. */
export function partWay(turns, model, final, position) {
  const steps = stepsOf(turns, model);
  const done = (wanted) => {
    const index = steps.findIndex(wanted);
    return index < 0 ? 1 : clamp(position - index, 0, 1);
  };
  const angles = turns.angles.map((angle, turn) => angle * done((step) => step.turn === turn));
  const rotation = rotationOf({ ...turns, angles }, model);
  const growth = model.size ? length(column(final, 0)) / length(column(model.stretch, 0)) : 1;
  const stretch = mix(IDENTITY, grown(model.stretch, growth), done((step) => step.kind === "stretch"));
  const turned = aboutPivot(multiply(rotation, stretch), turns, model);
  const moving = steps.at(-1)?.kind === "move" ? done((step) => step.kind === "move") : 0;
  const shift = times(subtract(column(final, 3), column(turned, 3)), moving);
  const own = multiply(rotation, model.pose);
  const step = steps[Math.ceil(position) - 1];
  let axis = null;
  if (step?.kind === "turn") {
    const index = axisIndex(turns.axes[step.turn]);
    axis = turns.frame === "local" ? unit(column(own, index)) : AXES[index];
  }
  return { matrix: multiply(translation(shift), turned), own, axis };
}
