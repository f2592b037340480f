// The page that shows a surface in the colours of its distance from another.

import { byId, element, pageData } from "./dom.js";
import { AXES, IDENTITY, length, mix, subtract } from "./matrix.js";
import { css } from "./palette.js";
import { boundsOf, loadShape } from "./shape.js";
import { createViewer } from "./viewer.js";

const { models } = pageData("data");

function scaleRow({ label, colour }) {
  const swatch = element("i", { className: "swatch" });
  swatch.style.background = css(colour);
  return element("p", { role: "listitem" }, swatch, label);
}

async function show(viewer, { caption, bands }) {
  byId("caption").textContent = caption;
  byId("scale").replaceChildren(...bands.map(scaleRow).reverse());
  const load = async ({ shape, colour }) => ({ shape: await loadShape(shape), matrix: IDENTITY, colour, smooth: true });
  const solids = await Promise.all(bands.filter((band) => band.shape).map(load));
  const [low, high] = boundsOf(solids.flatMap(({ shape }) => boundsOf(shape.vertices, AXES).flat()), AXES);
  const [centre, radius] = [mix(low, high, 0.5), length(subtract(high, low)) / 2];
  viewer.camera.frame(centre, radius);
  viewer.show({ solids, bed: { centre: centre.slice(0, 2), half: [1.7 * radius, 1.7 * radius], bounded: false } });
}

const viewer = createViewer("");
if (viewer) {
  document.documentElement.classList.add("live");
  byId("model").append(...models.map((model) => element("option", {}, model.name)));
  byId("model").hidden = models.length < 2;
  byId("model").addEventListener("change", () => show(viewer, models[byId("model").selectedIndex]));
  show(viewer, models[0]);
}
