// The viewer that both pages share: html/viewer.html brought to life.

import { Camera, VIEWS } from "./camera.js";
import { attachControls } from "./controls.js";
import { byId } from "./dom.js";
import { drawDots, drawOverlay } from "./overlay.js";
import { createRenderer } from "./renderer.js";

const MOST_PIXEL_RATIO = 2;
const pixelRatio = () => Math.min(devicePixelRatio, MOST_PIXEL_RATIO);

/** The viewer, or null if the browser cannot draw it. `unit` names the lengths on its scale. */
export function createViewer(unit) {
  const render = createRenderer(() => viewer.redraw());
  const viewer = render && new Viewer(render, unit);
  return viewer;
}

class Viewer {
  camera = new Camera(VIEWS.above);
  canvas = byId("view");
  scene = null;
  onPick = () => {};
  onHover = () => {};
  #pending = false;

  constructor(render, unit) {
    Object.assign(this, { render, unit });
    attachControls(this.canvas, this.camera, {
      change: () => this.redraw(),
      pick: (x, y) => this.onPick([x, y]),
      hover: (place) => this.onHover(place),
    });
    new ResizeObserver(() => this.#draw()).observe(this.canvas);
    const buttons = [...document.querySelectorAll("[data-view]")];
    for (const button of buttons) button.addEventListener("click", () => this.look(button.dataset.view));
    document.addEventListener("keydown", (event) => {
      if (isShortcut(event) && this.canvas.clientWidth) {
        buttons.find((button) => button.ariaKeyShortcuts === event.key.toUpperCase())?.click();
      }
    });
  }

  /** Turn to one of the VIEWS, or for any other name bring the model back into view. */
  look(name) {
    if (name in VIEWS) [this.camera.azimuth, this.camera.elevation] = VIEWS[name];
    else this.camera.refit();
    this.redraw();
  }

  show(scene) {
    this.scene = scene;
    this.redraw();
  }

  redraw() {
    if (this.#pending) return;
    this.#pending = true;
    requestAnimationFrame(() => {
      this.#pending = false;
      this.#draw();
    });
  }

  /** A small picture of a scene, as a canvas of `width` by `height` CSS pixels. */
  snapshot(scene, view, { centre, radius }, width, height) {
    const camera = new Camera(VIEWS[view], width, height);
    camera.frame(centre, 0.92 * radius);
    const canvas = document.createElement("canvas");
    drawDots(this.#paint(canvas, scene, camera), camera, scene.dots ?? [], 3);
    return canvas;
  }

  #draw() {
    const { canvas, camera, scene } = this;
    if (!scene || !canvas.clientWidth || !canvas.clientHeight) return;
    [camera.width, camera.height] = [canvas.clientWidth, canvas.clientHeight];
    drawOverlay(this.#paint(canvas, scene, camera), camera, scene, this.unit);
  }

  #paint(canvas, scene, camera) {
    const [width, height] = [camera.width, camera.height].map((side) => Math.round(side * pixelRatio()));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    const context = canvas.getContext("2d");
    context.resetTransform();
    this.render(scene, camera, context);
    context.scale(pixelRatio(), pixelRatio());
    return context;
  }
}

/** Whether a key press is free to be a shortcut: it is not typing, nor one of the browser's. */
export function isShortcut(event) {
  const typing = event.target.matches("select, input:not([type=radio], [type=checkbox], [type=range])");
  return !(typing || event.ctrlKey || event.metaKey || event.altKey);
}
