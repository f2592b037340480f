// The dialog in which one card at a time is looked at.

import { byId, element, say } from "./dom.js";
import { PartView } from "./part_view.js";
import { PlateView, loadPlate } from "./plate_view.js";
import { loadShape } from "./shape.js";
import { isShortcut } from "./viewer.js";

export class Inspector {
  dialog = byId("inspector");
  card = null;
  #view = null;
  #request = 0;

  /** `listWith(card)` gives the cards that Previous and Next go through, that one among them. */
  constructor(viewer, cards, listWith, onChoice) {
    Object.assign(this, { viewer, cards, listWith, onChoice });
    byId("previous").addEventListener("click", () => this.#step(-1));
    byId("next").addEventListener("click", () => this.#step(1));
    byId("close").addEventListener("click", () => this.dialog.close());
    byId("part").addEventListener("change", () => this.#load(byId("part").selectedIndex));
    // The open dialog is a step in the history, so that Back leads to the list and not off the page.
    history.replaceState(null, "");
    addEventListener("popstate", () => (history.state && this.card ? this.open(this.card) : this.dialog.close()));
    this.dialog.addEventListener("close", () => {
      this.card.opener.focus();
      if (history.state && !this.dialog.open) history.back();
    });
    document.addEventListener("keydown", (event) => {
      if (!this.dialog.open || byId("saved").open || !isShortcut(event)) return;
      const step = { n: 1, PageDown: 1, p: -1, PageUp: -1 }[event.key.length > 1 ? event.key : event.key.toLowerCase()];
      if (step) this.#step(step);
      else if (/^[1-9]$/.test(event.key)) this.#view?.chooseNumber(Number(event.key));
      else return;
      event.preventDefault();
    });
  }

  open(card, index = 0) {
    this.card = card;
    // The list stays as it is while it is gone through, even if a choice takes a card out of the filter.
    this.order = this.dialog.open && this.order.includes(card) ? this.order : this.listWith(card);
    const place = this.order.indexOf(card);
    byId("place").textContent = `${place + 1} of ${this.order.length}`;
    byId("place").parentElement.hidden = this.order.length < 2;
    byId("previous").ariaDisabled = place === 0;
    byId("next").ariaDisabled = place === this.order.length - 1;
    byId("name").replaceChildren(...card.opener.cloneNode(true).childNodes);
    byId("notes").replaceChildren(...[...card.article.querySelectorAll(".note")].map((note) => note.cloneNode(true)));
    say(byId("fixed"), card.fixed ?? "");
    byId("part").replaceChildren(...(card.parts ?? []).map((part) => element("option", {}, part.name)));
    byId("part").selectedIndex = index;
    byId("part").hidden = byId("part").length < 2;
    this.dialog.dataset.showing = card.items ? "plate" : card.changeable ? "part" : "fixed";
    this.dialog.classList.toggle("resin", (card.parts?.[index] ?? this.cards[card.items[0]?.card]?.parts[0])?.resin ?? false);
    if (!this.dialog.open) {
      if (!history.state) history.pushState("inspecting", "");
      this.dialog.showModal();
      this.viewer.canvas.focus();
    }
    return this.#load(index);
  }

  #step(by) {
    const card = this.order[this.order.indexOf(this.card) + by];
    if (card) this.open(card);
  }

  async #load(index) {
    const { viewer, card } = this;
    const request = ++this.#request;
    this.#view?.close();
    this.#view = null;
    viewer.onPick = viewer.onHover = () => {};
    this.dialog.ariaBusy = true;
    byId("poses").parentElement.scrollTop = 0;
    const loaded = await (card.items ? loadPlate(card, this.cards) : loadShape(card.parts[index].shape));
    if (request !== this.#request) return;
    const hadFocus = byId("poses").contains(document.activeElement);
    this.#view = card.items
      ? new PlateView(viewer, card, loaded, (other, part) => this.open(other, part))
      : new PartView(viewer, card, card.parts[index], loaded, this.onChoice);
    if (hadFocus) viewer.canvas.focus();
    this.dialog.ariaBusy = false;
  }
}
