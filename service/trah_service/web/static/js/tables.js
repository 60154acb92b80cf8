// What a calculation was asked for, where an open shell's electrons are, and a cluster's couplings.

import { byId, html, table } from "./dom.js";
import { fixed, rounded } from "./format.js";

const AXES = ["x", "y", "z"];
const COMPONENTS = AXES.flatMap((row) => AXES.map((column) => row + column));
const CLEAR = 0.6;
const MOST_LEVELS = 20;

const numbers = (values, digits) => [values].flat(2).map((value) => fixed(value, digits));
const withSign = (value) => `${value > 0 ? "+" : ""}${rounded(value)}`.replace("-", "−");

function card(title, head, rows, note = "") {
  const content = html("div", { class: "scroll", tabindex: 0 }, table(head, rows));
  return rows.length > 0 && html("details", { class: "card", open: "" }, html("summary", {}, title), html("p", { class: "hint" }, note), content);
}

/** A flat list as the table that it is: by atom, by axis or both. */
function property([name, given], atoms) {
  const values = [given].flat(2);
  const isTensor = ["quadrupole", "polarizability"].includes(name);
  const labels = name === "dipole" ? [""] : isTensor ? AXES : atoms;
  const width = values.length / labels.length;
  const columns = name.endsWith("indices") ? atoms : { 1: [""], 3: AXES, 9: COMPONENTS }[width];
  if (!columns || values.some((value) => typeof value !== "number")) return null;
  const title = `${name[0].toUpperCase()}${name.slice(1).replaceAll("_", " ")}, ${name.endsWith("hyperfine") ? "MHz" : "atomic units"}`;
  return card(title, ["", ...columns], labels.map((label, n) => [label, ...numbers(values.slice(width * n, width * (n + 1)), 4)]));
}

function couplings({ couplings, fit, ladder, ground_spin }, atom) {
  const check = fit.spare_patterns ? `The fit's residual is ${fixed(fit.residual_cm1, 1)} cm⁻¹.` : "These sites have no pattern to spare, so the fit is unchecked.";
  const pairs = couplings.map(({ sites, j_cm1 }) => [sites.map(atom).join(" – "), fixed(j_cm1, 1)]);
  const levels = ladder.slice(0, MOST_LEVELS).map(({ spin, energy_cm1 }) => [spin, fixed(energy_cm1, 1)]);
  return [
    card("Couplings", ["Sites", "J / cm⁻¹"], pairs, `For H = −2 Σ J S·S: a negative J is antiferromagnetic. ${check}`),
    card("Spin ladder", ["S", "cm⁻¹"], levels, `The model's lowest levels. Its ground state has S = ${ground_spin}.`),
  ];
}

/** `state` is a report, or a row of a table. `result` is the whole job's, and `calculation` the AtomicResult that it ends in. */
export function drawTables(state, { molecule, result, calculation } = {}) {
  if (!state) return byId("tables").replaceChildren();
  const { metal_populations = [], natural_occupations = [], corresponding_overlaps = [], oxidation_states = [], local_spins, active_space, spin_vectors } = state;
  const atoms = (molecule?.symbols ?? []).map((symbol, index) => `${index} ${symbol}`);
  const atom = (index) => atoms[index];
  const gradient = numbers(calculation?.properties.return_gradient ?? [], 6);
  const forces = atoms.slice(0, gradient.length / 3).map((name, n) => [name, ...gradient.slice(3 * n, 3 * n + 3)]);
  const listsIn = (values) => Object.entries(values ?? {}).filter(([, each]) => Array.isArray(each));
  const named = listsIn(calculation?.extras.qcvars).map(([name, values]) => [name.toLowerCase().replace("scf ", "").replaceAll(" ", "_"), values]);
  const asked = calculation?.return_result?.constructor === Object ? listsIn(calculation.return_result) : named;
  const listed = (name, values) => (values.length ? [[name, numbers(values, 3).join("  ")]] : []);
  const oxidation = oxidation_states.map((row) => [atom(row.atom), withSign(row.oxidation_state), withSign(row.unpaired), fixed(row.clarity, 2) + (row.clarity < CLEAR ? " (doubtful)" : "")]);
  const cards = [
    ...(result?.couplings ? couplings(result, atom) : []),
    card("Oxidation states", ["Atom", "Oxidation state", "Unpaired electrons", "Clarity"], oxidation, "Clarity runs from 0.5, where another assignment is as good, to 1."),
    card("Leading configurations", ["Active natural orbitals", "Weight"], (active_space?.configurations ?? []).map((row) => [row.occupations, fixed(row.weight, 3)])),
    card("Directions of the spins", ["Atom", ...AXES], (spin_vectors ?? []).map((vector, n) => [atom(n), ...numbers(vector, 3)])),
    card("Gradient, Eh/bohr", ["Atom", ...AXES], forces),
    ...asked.map((each) => property(each, atoms)),
    card("Unpaired electrons", ["", ""], [...listed("Natural occupations", active_space?.natural_occupations ?? natural_occupations), ...listed("Overlaps of magnetic orbitals", corresponding_overlaps)]),
    card("Metals", ["Atom", "Shell", "Electrons", "Spin"], metal_populations.map((row) => [atom(row.atom), row.shell, ...numbers([row.electrons, row.spin], 2)])),
    card("Spins held", ["Atoms", "Spin", "dE/dspin, Eh"], (local_spins ?? []).map((row) => [row.atoms.join(" "), fixed(row.spin, 3), fixed(row.multiplier, 6)])),
  ];
  byId("tables").replaceChildren(...cards.filter(Boolean));
}
