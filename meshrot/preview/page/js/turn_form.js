// The fields for angles, order and frame.

import { byId, element } from "./dom.js";
import { axisIndex } from "./euler.js";

/** Show `turns` in the form, and call `onEdit` with new turns after each edit. */
export function bindTurnForm(first, orders, onEdit) {
  let turns = first;
  const edit = (change) => onEdit((turns = { ...turns, ...change }));
  const order = byId("order");
  const offered = orders.includes(turns.axes) ? orders : [turns.axes, ...orders];
  order.replaceChildren(...offered.map((axes) => element("option", { value: axes }, axes)));
  order.value = turns.axes;
  order.addEventListener("change", () => {
    const angles = [...order.value].map((_, i) => turns.angles[i] ?? first.angles[i] ?? 0);
    edit({ axes: order.value, angles });
    showRows();
  });
  for (const radio of document.getElementsByName("frame")) {
    radio.checked = radio.value === turns.frame;
    radio.addEventListener("change", () => {
      edit({ frame: radio.value });
      showRows();
    });
  }

  function angleRow(letter, index) {
    const local = turns.frame === "local";
    const name = local ? letter : letter.toUpperCase();
    const about = `Turn ${index + 1}, degrees about ${name}`;
    const value = turns.angles[index];
    const reach = Math.max(180, Math.ceil(Math.abs(value) / 180) * 180);
    const slider = element("input", { type: "range", min: -reach, max: reach, value, ariaLabel: about });
    const field = element("input", { type: "number", step: "any", value, id: `angle${index + 1}`, ariaLabel: about });
    for (const [source, other] of [[slider, field], [field, slider]]) {
      source.addEventListener("input", () => {
        if (!Number.isFinite(source.valueAsNumber)) return;
        other.value = source.value;
        edit({ angles: turns.angles.with(index, source.valueAsNumber) });
      });
    }
    field.addEventListener("blur", () => (field.value = turns.angles[index]));
    const badge = element("span", { className: `axis ${local ? `axis-${axisIndex(letter)}` : ""}` }, name);
    return element("div", { className: "angle" }, badge, slider, field);
  }

  function showRows() {
    byId("angles").replaceChildren(...[...turns.axes].map(angleRow));
  }
  showRows();
}
