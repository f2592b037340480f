// What is drawn flat, over the model: labels, dots, the axis of a turn, a compass and a scale.

import { AXES, dot } from "./matrix.js";
import { AXIS_COLOURS, FAINT, INK, css } from "./palette.js";
import { gridSpacing } from "./renderer.js";

function write(context, text, [x, y], colour, size = 13, align = "center") {
  Object.assign(context, { font: `600 ${size}px system-ui, sans-serif`, textAlign: align, textBaseline: "middle" });
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 3, lineJoin: "round", fillStyle: css(colour) });
  context.strokeText(text, x, y);
  context.fillText(text, x, y);
}

function stroke(context, points, colour, width, dashes = []) {
  Object.assign(context, { strokeStyle: css(colour), lineWidth: width });
  context.setLineDash(dashes);
  context.beginPath();
  for (const point of points) context.lineTo(...point);
  context.stroke();
  context.setLineDash([]);
}

export function drawDots(context, camera, dots, radius) {
  for (const { at, colour, text } of dots) {
    const [x, y] = camera.project(at);
    Object.assign(context, { fillStyle: css(colour), strokeStyle: "#fff", lineWidth: radius / 3 });
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fill();
    context.stroke();
    if (text && radius > 4) write(context, text, [x + radius + 4, y], colour, 13, "left");
  }
}

function drawCompass(context, camera) {
  const [right, up] = camera.axes;
  const origin = [46, camera.height - 46];
  AXES.forEach((axis, i) => {
    const along = (pixels) => [origin[0] + pixels * dot(right, axis), origin[1] - pixels * dot(up, axis)];
    stroke(context, [origin, along(26)], AXIS_COLOURS[i], 2);
    write(context, "XYZ"[i], along(36), AXIS_COLOURS[i], 12);
  });
}

function drawScale(context, camera, unit) {
  const spacing = gridSpacing(camera);
  const span = spacing * ([10, 5, 2].find((count) => count * spacing * camera.pixelsPerUnit <= 130) ?? 1);
  const [end, y] = [camera.width - 18, camera.height - 18];
  const start = end - span * camera.pixelsPerUnit;
  stroke(context, [[start, y - 5], [start, y], [end, y], [end, y - 5]], FAINT, 1.5);
  write(context, `${Number(span.toPrecision(1))} ${unit}`, [end, y - 15], INK, 12, "right");
}

/** Seen edge on, the bed would vanish. */
function drawBedEdge(context, camera, { centre, half }) {
  const corners = [[-1, -1], [1, -1], [1, 1], [-1, 1]].map((signs) => [...signs.map((s, i) => centre[i] + s * half[i]), 0]);
  stroke(context, corners.map((corner) => camera.project(corner)), FAINT, 1);
}

export function drawOverlay(context, camera, { bed, rings = [], lines = [], labels = [], dots = [] }, unit) {
  if (Math.abs(camera.elevation) < 0.5) drawBedEdge(context, camera, bed);
  for (const { points, colour, filled } of rings) {
    stroke(context, points.map((point) => camera.project([...point, 0])), colour, 1);
    context.fillStyle = `rgb(${colour.join(" ")} / 40%)`;
    if (filled) context.fill();
  }
  for (const { ends, colour } of lines) stroke(context, ends.map((end) => camera.project(end)), colour, 2, [8, 6]);
  for (const { at, text, colour, aside = 0 } of labels) {
    const [x, y] = camera.project(at);
    write(context, text, [x + aside, y - aside], colour, 15);
  }
  drawDots(context, camera, dots, 6);
  drawCompass(context, camera);
  drawScale(context, camera, unit);
}
