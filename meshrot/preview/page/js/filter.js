// Narrowing the list by tag and by name.

import { byId } from "./dom.js";

export class Filter {
  #tag = "all";
  #chips = [...byId("filters").querySelectorAll("button")];

  constructor(cards) {
    this.cards = cards;
    for (const chip of this.#chips) chip.addEventListener("click", () => this.#select(chip.value));
    byId("search").addEventListener("input", () => this.apply());
    this.apply();
  }

  clear() {
    byId("search").value = "";
    this.#select("all");
  }

  #select(tag) {
    this.#tag = tag === this.#tag ? "all" : tag;
    this.apply();
  }

  apply() {
    const plain = (text) => text.normalize("NFC").toLowerCase();
    const words = plain(byId("search").value).split(/\s+/);
    for (const { article, name, tags, choice } of this.cards) {
      const tagged = this.#tag === "changed" ? choice : this.#tag === "all" || tags.includes(this.#tag);
      article.hidden = !(tagged && words.every((word) => plain(name).includes(word)));
    }
    for (const section of document.querySelectorAll("main section")) {
      section.hidden = !section.querySelector("article:not([hidden])");
    }
    for (const chip of this.#chips) chip.ariaPressed = chip.value === this.#tag;
    byId("nothing").hidden = this.cards.some((card) => !card.article.hidden);
  }
}
