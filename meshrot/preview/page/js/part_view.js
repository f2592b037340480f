// One part in the viewer, with its poses to choose from.

import { animate, byId, prefersStill, say } from "./dom.js";
import { axisAndAngle, axisTurn, invert, linearPart, movePoint, multiply } from "./matrix.js";
import { faceOf, pick, sameFace } from "./picking.js";
import { checkPose, listPoses } from "./pose_list.js";
import { poseOnFace, poseScene } from "./poses.js";
import { restOnBed } from "./posing.js";
import { reductionNote } from "./shape.js";

const TUMBLE_MILLISECONDS = 320;
const CARD_PICTURE = [200, 170];

export class PartView {
  #stop = () => {};

  /** `card` is the file that the part belongs to, and `onChoice` hears of each change to `card.choice`. */
  constructor(viewer, card, part, shape, onChoice) {
    Object.assign(this, { viewer, card, part, shape, onChoice });
    this.pose = (card.changeable && card.choice) || part.poses[0];
    this.scene = poseScene(part, shape, this.pose);
    viewer.camera.frame(this.scene.sphere.centre, this.scene.sphere.radius);
    viewer.show(this.scene);
    viewer.onPick = card.changeable ? (place) => this.#lay(place) : () => {};
    viewer.onHover = card.changeable ? (place) => this.#point(place) : () => {};
    say(byId("reduced"), reductionNote([shape]));
    this.#list();
  }

  get poses() {
    return this.card.clicked ? [...this.part.poses, this.card.clicked] : this.part.poses;
  }

  chooseNumber(number) {
    if (this.poses[number - 1]) this.#choose(this.poses[number - 1]);
  }

  close() {
    this.#stop();
  }

  /** The present pose from above and from below, for the file's card. */
  pictures() {
    const scene = poseScene({ ...this.part, bed: null }, this.shape, this.pose);
    return ["above", "below"].map((view) => this.viewer.snapshot(scene, view, scene.sphere, ...CARD_PICTURE));
  }

  #list() {
    listPoses(this.viewer, this, this.poses, this.pose, (pose) => this.#choose(pose));
  }

  #faceAt(place) {
    const hit = place && pick(this.viewer.scene.solids, this.viewer.camera, place);
    return hit ? faceOf(hit) : null;
  }

  #point(place) {
    const [solid] = this.scene.solids;
    const face = this.#faceAt(place);
    this.viewer.canvas.classList.toggle("pointing", Boolean(face));
    if (sameFace(face, solid.face)) return;
    solid.face = face;
    this.viewer.redraw();
  }

  #lay(place) {
    const face = this.#faceAt(place);
    if (!face) return;
    this.card.clicked = poseOnFace(this.part, this.shape, this.pose, face);
    this.#list();
    this.#choose(this.card.clicked);
  }

  #choose(pose) {
    const from = this.pose;
    this.pose = pose;
    this.scene = poseScene(this.part, this.shape, pose);
    checkPose(this.poses.indexOf(pose));
    if (this.card.changeable) {
      this.card.choice = pose === this.part.poses[0] ? null : pose;
      this.onChoice(this.card, this);
    }
    this.#tumble(from);
  }

  /** Roll from one pose into the present one, so that the eye can follow which face went where. */
  #tumble(from) {
    const { viewer, scene, shape } = this;
    const [axis, angle] = axisAndAngle(multiply(linearPart(from.matrix), invert(linearPart(this.pose.matrix))));
    this.#stop();
    this.#stop = animate(prefersStill() ? 0 : TUMBLE_MILLISECONDS, (share) => {
      const turn = multiply(axisTurn(axis, angle * (1 - share) ** 2), this.pose.matrix);
      const { matrix } = restOnBed(shape, turn, this.part.bed);
      viewer.camera.follow(movePoint(matrix, shape.centre));
      viewer.show(share < 1 ? { ...scene, solids: [{ ...scene.solids[0], matrix }], dots: [] } : scene);
    });
  }
}
