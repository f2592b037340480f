// The slider and the button that play a transform's steps one at a time.

import { animate, byId, element, prefersStill } from "./dom.js";

const STEP_MILLISECONDS = 1500;
const MOVING_SHARE = 0.8; // of a step's time; the rest is a pause

export class Player {
  slider = byId("progress");
  button = byId("play");
  steps = [];
  position = 0; // in steps, and not always whole
  #stop = null;

  constructor(onMove) {
    this.onMove = onMove;
    this.slider.addEventListener("input", () => this.jump(this.slider.valueAsNumber));
    this.slider.addEventListener("keydown", (event) => {
      const way = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
      if (!way) return;
      event.preventDefault();
      this.jump(Math.min(Math.max(Math.round(4 * this.position + way) / 4, 0), this.steps.length));
    });
    this.button.addEventListener("click", () => (this.#stop ? this.jump(this.position) : this.play()));
  }

  /** Offer other steps, and go to their end. */
  load(steps) {
    this.steps = steps;
    this.slider.max = steps.length;
    this.slider.disabled = this.button.disabled = !steps.length;
    const stops = ["Original", ...steps.map((step) => step.label)].map((label, position) =>
      element("button", { type: "button", onclick: () => this.jump(position) }, label),
    );
    byId("steps").replaceChildren(...stops);
    this.jump(steps.length);
  }

  jump(position) {
    this.#stop?.();
    this.#stop = null;
    this.button.textContent = "Play";
    this.#move(position);
  }

  play() {
    const end = this.steps.length;
    const start = this.position < end ? Math.floor(this.position) : 0;
    this.button.textContent = "Pause";
    this.#stop = animate((end - start) * STEP_MILLISECONDS, (share) => {
      if (share === 1) return this.jump(end);
      const time = start + share * (end - start);
      const within = Math.min((time % 1) / MOVING_SHARE, 1);
      this.#move(Math.floor(time) + (prefersStill() ? Math.round(within) : (1 - Math.cos(Math.PI * within)) / 2));
    });
  }

  #move(position) {
    this.position = this.slider.value = position;
    const current = Math.ceil(position);
    const stops = [...byId("steps").children];
    stops.forEach((stop, index) => (stop.ariaCurrent = index === current ? "step" : null));
    this.slider.ariaValueText = stops[current].textContent;
    this.onMove();
  }
}
