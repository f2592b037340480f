// The review page. Its cards are plain HTML; this adds the filter and, where there is WebGL, the choosing.

import { byId, download, element, enableCopying, pageData, plural, say } from "./dom.js";
import { Filter } from "./filter.js";
import { Inspector } from "./inspector.js";
import { manifestText } from "./manifest.js";
import { figuresOf } from "./pose_list.js";
import { createViewer } from "./viewer.js";

const { manifest } = pageData("data");
const inPageOrder = [...document.querySelectorAll("article")].map((article) => ({
  ...JSON.parse(article.querySelector("script").textContent),
  article,
}));
const cards = []; // the files' cards, by number
for (const card of inPageOrder) if (!card.items) cards[card.number] = card;
for (const row of manifest.rows) cards[row.card].changeable = !cards[row.card].fixed;
const viewable = inPageOrder.filter((card) => card.items || card.parts.length);
const filter = new Filter(inPageOrder);
const changed = () => cards.filter((card) => card.choice).length;
let saved = manifestText(manifest, cards);

function showChoice(card, view) {
  card.article.classList.toggle("changed", Boolean(card.choice));
  card.article.querySelector(".choice")?.remove();
  if (card.choice) {
    const pictures = element("div", { className: "pictures" }, ...view.pictures());
    const about = element("p", {}, element("strong", {}, `Changed to: ${card.choice.label}`), figuresOf(card.choice));
    card.article.append(element("div", { className: "choice" }, pictures, about));
  }
  for (const counter of document.querySelectorAll(".changes")) say(counter, changed() ? `${changed()}` : "");
  byId("filters").querySelector("[value=changed]").hidden = false;
  filter.apply();
}

function save() {
  saved = manifestText(manifest, cards);
  download(manifest.name, saved, "text/csv");
  byId("saved-summary").textContent = `${plural(manifest.rows.length, "file")}, with ${plural(changed(), "pose")} changed.`;
  const unsteady = cards.filter((card) => card.choice?.topples).map((card) => card.name);
  say(byId("unsteady-choices"), unsteady.length ? `Will fall over without a brim or support: ${unsteady.join(", ")}.` : "");
  byId("saved").showModal();
}

function listWith(card) {
  if (card.article.hidden) filter.clear();
  return viewable.filter(({ article }) => !article.hidden);
}

function enableChoosing(viewer) {
  const inspector = new Inspector(viewer, cards, listWith, showChoice);
  for (const card of viewable) {
    const heading = card.article.querySelector("h3");
    card.opener = element("button", { type: "button", onclick: () => inspector.open(card) }, ...heading.childNodes);
    heading.append(card.opener);
    card.article.classList.add("opens");
  }
  for (const button of document.querySelectorAll(".save")) {
    button.hidden = !manifest.rows.length;
    button.addEventListener("click", save);
  }
  addEventListener("beforeunload", (event) => {
    if (manifestText(manifest, cards) !== saved) event.preventDefault();
  });
  enableCopying();
  if (inPageOrder.length === 1) inspector.open(viewable[0]);
}

document.documentElement.classList.add("scripted");
const viewer = viewable.length ? createViewer("mm") : null;
if (viewer) {
  document.documentElement.classList.add("live");
  enableChoosing(viewer);
}
