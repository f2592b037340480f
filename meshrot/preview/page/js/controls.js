// Mouse, touch and keyboard for a canvas. `on.change` follows each move of the camera; `on.pick` gets a click,
// a tap or Enter; `on.hover` gets the position of a mouse that is not dragging.

const DEGREES_A_PIXEL = 0.45;
const CLICK_PIXELS = { mouse: 4, pen: 8, touch: 10 };
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const ZOOM_KEYS = { "+": 1.25, "=": 1.25, "-": 0.8 };

export function attachControls(canvas, camera, on) {
  attachPointers(canvas, camera, on);
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
      // A pinch on a touchpad arrives as small turns of the wheel with Ctrl held.
      camera.zoom(Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.0015)), event.offsetX, event.offsetY);
      on.change();
    },
    { passive: false },
  );
  canvas.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const arrow = ARROWS[event.key];
    if (arrow && event.shiftKey) camera.pan(20 * arrow[0], 20 * arrow[1]);
    else if (arrow) camera.orbit(10 * arrow[0], 10 * arrow[1]);
    else if (event.key in ZOOM_KEYS) camera.zoom(ZOOM_KEYS[event.key]);
    else if (event.key === "Enter") on.pick(camera.width / 2, camera.height / 2);
    else return;
    event.preventDefault();
    on.change();
  });
}

function attachPointers(canvas, camera, on) {
  const pointers = new Map();
  let press = null; // where a press began, for as long as it may still be a click
  const place = (event) => [event.offsetX, event.offsetY];
  const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, place(event));
    press = pointers.size === 1 && event.button === 0 && !event.shiftKey ? place(event) : null;
  });
  canvas.addEventListener("pointermove", (event) => {
    const [before, now] = [pointers.get(event.pointerId), place(event)];
    if (!before) return on.hover(now);
    if (press && distance(press, now) < (CLICK_PIXELS[event.pointerType] ?? CLICK_PIXELS.touch)) return;
    press = null;
    pointers.set(event.pointerId, now);
    const [right, down] = [now[0] - before[0], now[1] - before[1]];
    const other = [...pointers.values()].find((pointer) => pointer !== now);
    if (other) {
      camera.pan(right / 2, down / 2);
      const spread = Math.max(distance(now, other), 1) / Math.max(distance(before, other), 1);
      camera.zoom(spread, (now[0] + other[0]) / 2, (now[1] + other[1]) / 2);
    } else if (event.shiftKey || event.buttons & 6) camera.pan(right, down);
    else camera.orbit(right * DEGREES_A_PIXEL, down * DEGREES_A_PIXEL);
    on.hover(null);
    on.change();
  });
  for (const ending of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(ending, (event) => {
      pointers.delete(event.pointerId);
      if (press && ending === "pointerup") on.pick(...press);
      press = null;
    });
  }
  canvas.addEventListener("pointerleave", () => on.hover(null));
}
