// The page of `meshrot preview`.

import { byId, download, element, enableCopying, pageData, say } from "./dom.js";
import { finalMatrix, stepsOf } from "./motion.js";
import { Player } from "./player.js";
import { loadShape, reductionNote } from "./shape.js";
import { bindTurnForm } from "./turn_form.js";
import { planShot, turnScene } from "./turn_scene.js";
import { MATRIX_FILE, commandText, lockText, matrixText, roundedEntry } from "./turn_text.js";
import { createViewer } from "./viewer.js";

const data = pageData("data");
const state = { turns: data.turns, model: null, shape: null, final: null, shot: null };
const viewer = createViewer("units");
const player = new Player(draw);

function draw() {
  const scene = turnScene(state, player.position, byId("original").checked);
  viewer.camera.follow(scene.centre);
  viewer.show(scene);
}

function describe() {
  const { turns, model, shape, final } = state;
  const isEuler = data.orders.includes(turns.axes);
  byId("command").textContent = commandText(turns, model, isEuler);
  byId("needs-matrix").hidden = model.spelledOut[turns.frame];
  byId("matrix").textContent = matrixText(final);
  byId("entries").replaceChildren(...final.map((x) => element("span", { title: x }, roundedEntry(x))));
  const isMeasured = model.drop || model.center || model.size;
  byId("rough-drop").hidden = !isMeasured || (shape.exact && !model.note) || final === model.matrix;
  say(byId("lock"), isEuler ? lockText(turns) : "");
}

function update(reframe) {
  const { turns, model, shape } = state;
  // Only meshrot has seen the whole model, so its own matrix stands for as long as the turns are its own.
  const unedited = JSON.stringify(turns) === JSON.stringify(data.turns);
  state.final = unedited ? model.matrix : finalMatrix(turns, model, shape);
  if (reframe) {
    state.shot = planShot(turns, model, shape, state.final);
    viewer.camera.frame(state.shot.centre, state.shot.radius);
  }
  describe();
  player.load(stepsOf(turns, model));
}

async function openModel() {
  const model = data.models[byId("model").selectedIndex];
  const shape = await loadShape(model.shape);
  if (model !== data.models[byId("model").selectedIndex]) return;
  Object.assign(state, { model, shape });
  say(byId("reduced"), model.note || reductionNote([shape]));
  byId("replaced").hidden = !model.replaced;
  update(true);
}

async function start() {
  document.documentElement.classList.add("live");
  byId("model").replaceChildren(...data.models.map((model) => element("option", {}, model.name)));
  byId("model").hidden = data.models.length < 2;
  byId("model").addEventListener("change", openModel);
  await openModel();
  byId("original").addEventListener("change", draw);
  byId("save-matrix").addEventListener("click", () => download(MATRIX_FILE, `${matrixText(state.final)}\n`, "text/plain"));
  enableCopying();
  bindTurnForm(state.turns, data.orders, (turns) => {
    const { pivots } = state.model;
    const pivotMoves = `${pivots[turns.frame]}` !== `${pivots[state.turns.frame]}`;
    state.turns = turns;
    update(pivotMoves);
  });
}

if (viewer) start();
