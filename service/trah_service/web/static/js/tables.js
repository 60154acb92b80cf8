// What a calculation was asked for, and where an open shell's electrons are.

import { byId, html, table } from "./dom.js";
import { fixed } from "./format.js";

const numbers = (values, digits) => [values].flat(2).map((value) => fixed(value, digits));

function card(title, head, rows) {
  const content = html("div", { class: "scroll", tabindex: 0 }, table(head, rows));
  return rows.length > 0 && html("details", { class: "card", open: "" }, html("summary", {}, title), content);
}

export function drawTables(result) {
  if (!result) return byId("tables").replaceChildren();
  const { vibrations, metal_populations = [], natural_occupations = [], corresponding_overlaps = [], local_spins } = result.extras.trah;
  const atom = (index) => `${index} ${result.molecule.symbols[index]}`;
  const gradient = numbers(result.properties.return_gradient ?? [], 6);
  const forces = result.molecule.symbols.slice(0, gradient.length / 3).map((_, n) => [atom(n), ...gradient.slice(3 * n, 3 * n + 3)]);
  const asked = result.return_result?.constructor === Object ? Object.entries(result.return_result) : [];
  const isNumeric = ([, values]) => [values].flat(2).every((value) => typeof value === "number");
  const listed = (name, values) => (values.length ? [[name, numbers(values, 3).join("  ")]] : []);
  const cards = [
    card("Frequencies", ["Mode", "cm⁻¹"], (vibrations?.frequencies_cm1 ?? []).map((value, n) => [n + 1, fixed(Math.abs(value), 1) + (value < 0 ? "i" : "")])),
    card("Gradient, Eh/bohr", ["Atom", "x", "y", "z"], forces),
    card("Properties, atomic units", ["", ""], asked.filter(isNumeric).map(([name, values]) => [name.replaceAll("_", " "), numbers(values, 5).join("  ")])),
    card("Unpaired electrons", ["", ""], [...listed("Natural occupations", natural_occupations), ...listed("Overlaps of magnetic orbitals", corresponding_overlaps)]),
    card("Metals", ["Atom", "Shell", "Electrons", "Spin"], metal_populations.map((row) => [atom(row.atom), row.shell, ...numbers([row.electrons, row.spin], 2)])),
    card("Spins held", ["Atoms", "Spin", "dE/dspin, Eh"], (local_spins ?? []).map((row) => [row.atoms.join(" "), fixed(row.spin, 3), fixed(row.multiplier, 6)])),
  ];
  byId("tables").replaceChildren(...cards.filter(Boolean));
}
