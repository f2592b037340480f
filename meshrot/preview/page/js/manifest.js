// The manifest that "Save choices" downloads. meshrot has made every cell safe; a choice adds only numbers.

import { turnVector } from "./matrix.js";

const ROUNDING = 5e-7; // a face this near to an axis is square to it, and only the file's digits say otherwise

/** A spreadsheet would take a leading minus for a formula; an apostrophe keeps the cell text. */
function directionCell(direction) {
  const text = direction.map((x) => (Math.abs(x) < ROUNDING ? 0 : Number(x.toFixed(12)))).join(" ");
  return text.startsWith("-") ? `'${text}` : text;
}

function rowFor({ cells, chosenCells, toFile }, card) {
  if (!card.choice) return cells;
  return { ...chosenCells, down: directionCell(turnVector(toFile, card.choice.down)) };
}

export function manifestText({ columns, rows }, cards) {
  const table = rows.map((row) => rowFor(row, cards[row.card]));
  const line = (cells) => `${cells.map((cell) => `"${cell.replaceAll('"', '""')}"`).join(",")}\r\n`;
  const lines = table.map((cells) => line(columns.map((column) => cells[column] ?? "")));
  return `\ufeff${columns.join(",")}\r\n${lines.join("")}`; // the mark tells Excel that it is UTF-8
}
