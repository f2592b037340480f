// What the page says about a transform: its command, its matrix and whether it is in gimbal lock.

import { degreesFromLock } from "./euler.js";

const NEAR_LOCK_DEGREES = 2;
export const MATRIX_FILE = "matrix.txt";

/** `model.file` and `model.options` come quoted for the shell. All that is added here is numbers and flags. */
export function commandText({ axes, angles, frame }, model, isEuler) {
  const start = `meshrot rotate ${model.file}`;
  if (!model.spelledOut[frame]) return `${start} --matrix ${MATRIX_FILE}`;
  const turns = isEuler
    ? `--angles ${angles.join(" ")} --order ${axes}`
    : angles.map((angle, i) => `-${axes[i]} ${angle}`).join(" ");
  return `${start} ${turns} --frame ${frame} ${model.options}`.trim();
}

/** Four lines that `--matrix` reads back without loss. */
export function matrixText(matrix) {
  return [0, 4, 8, 12].map((at) => matrix.slice(at, at + 4).join(" ")).join("\n");
}

export function roundedEntry(x) {
  const rounded = Math.abs(x) < 1000 ? Number(x.toFixed(5)) : Number(x.toPrecision(7));
  return `${rounded}`.replace("-", "−");
}

export function lockText({ axes, angles }) {
  const miss = degreesFromLock(axes, angles);
  if (miss < 1e-11) {
    return "Gimbal lock: the first and third turns go about the same line, so only their sum or difference counts.";
  }
  const near = `${Number(miss.toPrecision(2))}° from gimbal lock: the first and third turns do nearly the same thing.`;
  return miss < NEAR_LOCK_DEGREES ? near : "";
}
