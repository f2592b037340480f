// A plate in the viewer, as it was laid out. A click on a part opens that part.

import { byId, element, say } from "./dom.js";
import { row } from "./matrix.js";
import { POINTED_AT, css } from "./palette.js";
import { pick } from "./picking.js";
import { dotsOf, marksOf } from "./poses.js";
import { extentAlong, loadShape, reductionNote } from "./shape.js";

/** The solids of a plate, each with the card and the part that it shows. */
export async function loadPlate(plate, cards) {
  const marks = new Map(); // copies of a part are all the same way up
  const load = async ({ card: number, part: index, matrix, colour }) => {
    const card = cards[number];
    const part = card.parts[index];
    const shape = await loadShape(part.shape);
    if (!marks.has(part)) marks.set(part, marksOf(part, shape, { ...part.poses[0], matrix }));
    return { shape, matrix, colour, own: colour, marks: marks.get(part), card, part, index };
  };
  return Promise.all(plate.items.map(load));
}

export class PlateView {
  constructor(viewer, plate, solids, onOpen) {
    const half = [plate.bed[0] / 2, plate.bed[1] / 2];
    const centre = half.map((side, i) => plate.corner[i] + side);
    const tops = solids.map(({ shape, matrix }) => extentAlong(shape.vertices, row(matrix, 2))[1] + matrix[11]);
    const top = Math.max(0, ...tops);
    const dots = solids.flatMap(({ part, matrix }) => dotsOf(part.poses[0], matrix)).map((dot) => ({ ...dot, text: "" }));
    viewer.camera.frame([...centre, top / 3], 0.85 * Math.hypot(...half, top / 2));
    viewer.show({ solids, dots, bed: { centre, half, bounded: plate.plain }, rings: plate.rings, shadows: true });
    say(byId("reduced"), reductionNote([...new Set(solids.map((solid) => solid.shape))]));

    let lit;
    const light = (part) => {
      if (part === lit) return;
      lit = part;
      for (const solid of solids) solid.colour = solid.part === part ? POINTED_AT : solid.own;
      viewer.canvas.classList.toggle("pointing", Boolean(part));
      viewer.canvas.title = part?.name ?? "";
      viewer.redraw();
    };
    const solidAt = (place) => place && pick(solids, viewer.camera, place)?.solid;
    viewer.onHover = (place) => light(solidAt(place)?.part);
    viewer.onPick = (place) => {
      const solid = solidAt(place);
      if (solid) onOpen(solid.card, solid.index);
    };
    byId("poses").replaceChildren(...partButtons(solids, light, onOpen));
    this.close = () => light(undefined);
  }

  chooseNumber() {}
}

function partButtons(solids, light, onOpen) {
  const copies = new Map();
  for (const solid of solids) copies.set(solid.part, { solid, count: (copies.get(solid.part)?.count ?? 0) + 1 });
  return [...copies.values()].map(({ solid: { card, part, index, own }, count }) => {
    const [point, leave] = [() => light(part), () => light(undefined)];
    const events = { onpointerenter: point, onfocus: point, onpointerleave: leave, onblur: leave };
    const times = count > 1 ? element("span", { className: "faint" }, ` × ${count}`) : "";
    const onclick = () => onOpen(card, index);
    const swatch = element("i", { className: "swatch" });
    swatch.style.background = css(own);
    return element("button", { type: "button", className: "placed", onclick, ...events }, swatch, part.name, times);
  });
}
