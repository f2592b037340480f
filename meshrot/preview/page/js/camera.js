// An orthographic camera that circles a target, with Z up. Screen positions are CSS pixels from the top left.

import { add, clamp, cross, dot, fromRows, subtract, times } from "./matrix.js";

export const VIEWS = { above: [-58, 26], below: [-58, -30], top: [-90, 90], front: [-90, 0], side: [0, 0] };
const MARGIN = 1.12;

export class Camera {
  constructor([azimuth, elevation], width = 1, height = 1) {
    Object.assign(this, { azimuth, elevation, width, height });
    this.frame([0, 0, 0], 1);
  }

  /** Fill the view with a sphere, and remember it for `refit`. */
  frame(centre, radius) {
    this.sphere = { centre, radius };
    this.refit();
  }

  refit() {
    this.target = this.sphere.centre;
    this.reach = MARGIN * this.sphere.radius; // from the target to the nearer edge of the view
  }

  /** Keep up with a sphere that moves, without undoing the user's pan and zoom. */
  follow(centre) {
    this.target = add(this.target, subtract(centre, this.sphere.centre));
    this.sphere = { ...this.sphere, centre };
  }

  /** Right, up and towards the eye. */
  get axes() {
    const [around, up] = [this.azimuth, this.elevation].map((angle) => (angle * Math.PI) / 180);
    const eye = [Math.cos(up) * Math.cos(around), Math.cos(up) * Math.sin(around), Math.sin(up)];
    const right = [-Math.sin(around), Math.cos(around), 0];
    return [right, cross(eye, right), eye];
  }

  get pixelsPerUnit() {
    return Math.min(this.width, this.height) / (2 * this.reach);
  }

  orbit(right, down) {
    this.azimuth -= right;
    this.elevation = clamp(this.elevation + down, -90, 90);
  }

  pan(right, down) {
    this.target = this.pointAt(this.width / 2 - right, this.height / 2 - down);
  }

  /** Magnify, keeping still what is at (x, y). */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const before = this.pointAt(x, y);
    this.reach = clamp(this.reach / factor, this.sphere.radius / 500, this.sphere.radius * 50);
    this.target = add(this.target, subtract(before, this.pointAt(x, y)));
  }

  /** The point under a screen position that is as deep as the target. */
  pointAt(x, y) {
    const [right, up] = this.axes;
    const shift = add(times(right, x - this.width / 2), times(up, this.height / 2 - y));
    return add(this.target, times(shift, 1 / this.pixelsPerUnit));
  }

  project(point) {
    const [x, y] = this.axes.map((axis) => dot(axis, subtract(point, this.target)) * this.pixelsPerUnit);
    return [this.width / 2 + x, this.height / 2 - y];
  }

  /** From the world to clip space, for things no further than `depth` in front of the target or behind it. */
  projection(depth) {
    const scales = [(2 * this.pixelsPerUnit) / this.width, (2 * this.pixelsPerUnit) / this.height, -1 / depth];
    const rows = this.axes.map((axis, i) => times(axis, scales[i]));
    return fromRows(rows, rows.map((r) => -dot(r, this.target)));
  }
}
