// The poses of a part, as scenes. A pose is one that meshrot offered, or one made here from a clicked face.

import { AXES, linearPart, movePoint, multiply, row, times, turnBetween, turnVector } from "./matrix.js";
import { BODY, CUP, ISLAND } from "./palette.js";
import { classify, fitsBed, restOnBed, stands } from "./posing.js";
import { MARK } from "./renderer.js";
import { extentAlong } from "./shape.js";

const figure = (x) => x.toLocaleString("en", { maximumFractionDigits: x < 100 ? 1 : 0 });

/** Each facet's MARK in a pose: contact and overhangs for filament, islands and cups for resin. */
export function marksOf(part, shape, pose) {
  if (!part.resin) return classify(shape, pose.matrix, part.rule).marks;
  const marks = new Uint8Array(shape.facets);
  for (const [kind, packed] of Object.entries(pose.facets ?? {})) {
    const bits = atob(packed);
    for (let f = 0; f < 8 * bits.length; f++) if ((bits.charCodeAt(f >> 3) >> (f & 7)) & 1) marks[f] = MARK[kind];
  }
  return marks;
}

export function dotsOf(pose, matrix) {
  return [
    ...(pose.islands ?? []).map((at) => ({ at: movePoint(matrix, at), colour: ISLAND })),
    ...(pose.cups ?? []).map(({ at, text }) => ({ at: movePoint(matrix, at), colour: CUP, text })),
  ];
}

/** The part on its bed, with the sphere that holds it. */
export function poseScene(part, shape, pose) {
  const { matrix } = restOnBed(shape, pose.matrix, part.bed);
  const centre = movePoint(matrix, shape.centre);
  const half = part.bed ? [part.bed[0] / 2, part.bed[1] / 2] : [1.7 * shape.radius, 1.7 * shape.radius];
  return {
    sphere: { centre, radius: shape.radius },
    solids: [{ shape, matrix, colour: BODY, marks: marksOf(part, shape, pose) }],
    bed: { centre: part.bed ? half : [0, 0], half, bounded: Boolean(part.bed) },
    shadows: true,
    dots: dotsOf(pose, matrix),
  };
}

/** What is wrong with a pose. */
export function cautionsOf(part, shape, pose) {
  pose.fits ??= pose.knownToFit || !part.bed || fitsBed(shape, pose.matrix, part.bed.map((side) => side ?? Infinity));
  return pose.fits ? pose.cautions : ["Does not fit the bed.", ...pose.cautions];
}

/** The pose that lays a face on the bed, by the shortest way from the pose `from`. */
export function poseOnFace(part, shape, from, face) {
  const tilt = turnBetween(turnVector(from.matrix, face.outward), times(AXES[2], -1));
  const matrix = multiply(tilt, linearPart(from.matrix));
  const { contact, overhang } = classify(shape, matrix, part.rule);
  const [lowest, highest] = extentAlong(shape.vertices, row(matrix, 2));
  const level = movePoint(matrix, times(face.normal, face.offset))[2];
  const about = shape.slack ? "≈ " : "";
  const figures = [["Height", `${about}${figure(highest - lowest)} mm`]];
  if (!part.resin) {
    figures.unshift(["Contact", `${about}${figure(contact)} mm²`], ["Overhang", `${about}${figure(overhang)} mm²`]);
  }
  const cautions = [];
  if (level - lowest > part.rule.firstLayer + face.slack) {
    cautions.push(`The face is level, but ${figure(level - lowest)} mm above the bed: something reaches lower.`);
  }
  const topples = !part.resin && !stands(shape, matrix, part);
  if (topples) cautions.push("Falls over without a brim or support.");
  const unmeasured = part.resin ? "Islands and cups are" : "Support is";
  const note = `${unmeasured} measured when you run the choices.`;
  return { label: "Picked face", matrix, down: face.outward, figures, cautions, topples, note };
}
