// Draws scenes with the page's one WebGL context, which stays off screen; each view copies its picture.
//
// A scene is { solids, bed, ghost, shadows, rings, lines, labels, dots }, of which the last four are the overlay's.
// A solid is { shape, matrix, colour, marks, face, smooth }: `marks` holds a MARK for each facet, `face` is lit up,
// and a `smooth` solid has no lines or shadow. A bed is { centre, half, bounded }, at z = 0.

import { makeBinder, makeProgram } from "./gpu.js";
import { cofactors, dot, fromRows, length, multiply, row, scaling, subtract, times, translation } from "./matrix.js";
import { CONTACT, CUP, FAINT, INK, ISLAND, OVERHANG, POINTED_AT } from "./palette.js";
import { BED, PLAIN, SOLID } from "./shaders.js";

export const MARK = { contact: 1, overhang: 2, cup: 3, island: 4 };
const fractions = (colour) => times(colour, 1 / 255);
const PAINTS = [POINTED_AT, CONTACT, OVERHANG, CUP, ISLAND].flatMap(fractions);
const FLATTEN = scaling([1, 1, 0]);

/** The grid's spacing: a power of ten that leaves its lines at least 12 pixels apart. */
export const gridSpacing = (camera) => 10 ** Math.ceil(Math.log10(12 / camera.pixelsPerUnit));

/** A renderer, or null if the browser has no WebGL 2. `onRestored` is called when a lost context is back. */
export function createRenderer(onRestored) {
  const canvas = document.createElement("canvas");
  const gl = "DecompressionStream" in window && canvas.getContext("webgl2", { stencil: true });
  if (!gl) return null;
  let painter = null;
  canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
  canvas.addEventListener("webglcontextrestored", () => {
    painter = null;
    onRestored();
  });
  return (scene, camera, context) => {
    if (gl.isContextLost()) return;
    const { width, height } = context.canvas;
    if (canvas.width < width) canvas.width = width;
    if (canvas.height < height) canvas.height = height;
    gl.enable(gl.SCISSOR_TEST);
    gl.scissor(0, 0, width, height);
    gl.viewport(0, 0, width, height);
    (painter ??= new Painter(gl)).paint(scene, camera);
    context.clearRect(0, 0, width, height);
    context.drawImage(canvas, 0, canvas.height - height, width, height, 0, 0, width, height);
  };
}

function fromUnitSphere({ shape, matrix }) {
  return multiply(matrix, translation(shape.centre), scaling([shape.radius, shape.radius, shape.radius]));
}

class Painter {
  constructor(gl) {
    this.gl = gl;
    this.bind = makeBinder(gl);
    [this.useSolid, this.usePlain, this.useBed] = [SOLID, PLAIN, BED].map((pair) => makeProgram(gl, pair));
    for (const feature of [gl.DEPTH_TEST, gl.BLEND, gl.POLYGON_OFFSET_FILL]) gl.enable(feature);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    gl.stencilFunc(gl.EQUAL, 0, 255);
    gl.stencilOp(gl.KEEP, gl.KEEP, gl.INCR);
  }

  paint(scene, camera) {
    const { gl } = this;
    const { bed } = scene;
    const away = length(subtract(camera.target, camera.sphere.centre));
    const depth = away + 8 * camera.sphere.radius + 3 * length(bed.half);
    const toClip = camera.projection(depth);
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.polygonOffset(1.5, 2); // so that lines win over the facets that they border
    for (const solid of scene.solids) this.solid(solid, toClip, camera);
    gl.depthMask(false);
    const modelled = scene.solids.filter((solid) => !solid.smooth);
    for (const solid of modelled) this.creases(solid, toClip, [...fractions(INK), 0.5]);
    if (scene.ghost) {
      this.silhouettes([scene.ghost], toClip, [...fractions(FAINT), 0.13]);
      this.creases(scene.ghost, toClip, [...fractions(FAINT), 0.22]);
    }
    gl.polygonOffset(3, 8); // and the faces on the bed win over the bed
    this.bed(bed, toClip, camera);
    if (scene.shadows && camera.elevation > 0) {
      this.silhouettes(modelled, multiply(toClip, FLATTEN), [...fractions(INK), 0.14]);
    }
  }

  solid(solid, toClip, camera) {
    const { shape, matrix, face } = solid;
    const size = length(row(matrix, 0));
    this.useSolid({
      toClip: multiply(toClip, fromUnitSphere(solid)),
      turnNormals: cofactors(times(matrix, 1 / (size || 1))),
      toEye: fromRows(camera.axes),
      colour: fractions(solid.colour),
      paints: PAINTS,
      plane: face ? [...face.normal, (face.offset - dot(face.normal, shape.centre)) / shape.radius] : [0, 0, 0, 0],
      planeSlack: face ? [face.tilt, face.slack / shape.radius] : [0, 0],
    });
    this.bind(shape, solid.marks);
    this.gl.drawArrays(this.gl.TRIANGLES, 0, shape.faces.length);
  }

  creases(solid, toClip, colour) {
    const { gl } = this;
    this.usePlain({ toClip: multiply(toClip, fromUnitSphere(solid)), colour });
    gl.disable(gl.POLYGON_OFFSET_FILL); // Chromium's software renderer would shift each line by a stray amount
    gl.drawElements(gl.LINES, this.bind(solid.shape).creaseCorners, gl.UNSIGNED_INT, 0);
    gl.enable(gl.POLYGON_OFFSET_FILL);
  }

  /** One even tint wherever the solids are; the stencil keeps a pixel from being tinted twice. */
  silhouettes(solids, toClip, colour) {
    const { gl } = this;
    gl.clear(gl.STENCIL_BUFFER_BIT);
    gl.enable(gl.STENCIL_TEST);
    for (const solid of solids) {
      this.usePlain({ toClip: multiply(toClip, fromUnitSphere(solid)), colour });
      this.bind(solid.shape);
      gl.drawArrays(gl.TRIANGLES, 0, solid.shape.faces.length);
    }
    gl.disable(gl.STENCIL_TEST);
  }

  bed({ centre, half, bounded }, toClip, camera) {
    const spacing = gridSpacing(camera);
    this.useBed({
      toClip: multiply(toClip, translation([...centre, 0]), scaling([...half, 1])),
      grid: [...times(half, 1 / spacing), ...centre.map((x) => (x / spacing) % 10)],
      fade: bounded ? 0 : 1,
      fill: camera.elevation > 0 ? 0.08 : 0.02,
    });
    this.gl.bindVertexArray(null);
    this.gl.drawArrays(this.gl.TRIANGLE_STRIP, 0, 4);
  }
}
