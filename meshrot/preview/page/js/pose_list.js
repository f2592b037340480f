// The list of poses beside the viewer.

import { byId, element } from "./dom.js";
import { cautionsOf, poseScene } from "./poses.js";

const PICTURE_PIXELS = 84;
const pictures = new WeakMap();

export function figuresOf(pose) {
  const figures = pose.figures.map(([label, value]) => element("span", {}, element("small", {}, label), " ", value));
  return element("span", { className: "figures" }, ...figures);
}

function poseRow(pose, cautions, index, checked, onChoose) {
  const radio = element("input", { type: "radio", name: "pose", checked, onchange: () => onChoose(pose) });
  const text = element(
    "span",
    { className: "about" },
    element("strong", {}, pose.label),
    index < 9 ? element("kbd", { ariaHidden: "true" }, index + 1) : "",
    figuresOf(pose),
    ...cautions.map((caution) => element("span", { className: "warning" }, caution)),
    pose.note ? element("span", { className: "faint" }, pose.note) : "",
  );
  return element("label", { className: "pose" }, radio, element("span", { className: "picture" }), text);
}

/** Show `poses`. Their pictures follow one by one, so that stepping through the parts never waits for them. */
export function listPoses(viewer, { part, shape }, poses, current, onChoose) {
  const rows = poses.map((pose, index) => poseRow(pose, cautionsOf(part, shape, pose), index, pose === current, onChoose));
  byId("poses").replaceChildren(...rows);
  const draw = (index) => {
    if (!rows[index]?.isConnected) return;
    const pose = poses[index];
    if (!pictures.has(pose)) {
      const scene = poseScene({ ...part, bed: null }, shape, pose);
      pictures.set(pose, viewer.snapshot(scene, "below", scene.sphere, PICTURE_PIXELS, PICTURE_PIXELS));
    }
    rows[index].querySelector(".picture").append(pictures.get(pose));
    if (pictures.has(poses[index + 1])) draw(index + 1);
    else setTimeout(draw, 20, index + 1);
  };
  if (pictures.has(poses[0])) draw(0);
  else setTimeout(draw, 60, 0);
}

export function checkPose(index) {
  const radio = byId("poses").querySelectorAll("input")[index];
  radio.checked = true;
  radio.closest("label").scrollIntoView({ block: "nearest" });
}
