// The molecule in 3D, drawn by 3Dmol.js, and the same atoms as a table.

import { byId, colour, html, onThemeChange, table } from "./dom.js";
import { ANGSTROM_PER_BOHR, fixed, signed } from "./format.js";
import { elementOf } from "./job_input.js";
import { atomName, measured } from "./measure.js";

const VISIBLE_SPIN = 0.01;
const MAX_LABELS = 8;
// Of the atom that moves most in a mode, in ångström, and the frames on each side.
const [SWING, FRAMES] = [0.3, 6];
const NEUTRAL = 0xd8;
const box = byId("molecule");
// One viewer serves every job, as a browser allows only a few WebGL contexts. It is false where there is no WebGL.
let viewer = null;
let atoms = [];
let picked = [];

/** `molecule` may be as the user posted it: nested, with numbers as strings, or not a molecule at all. */
function atomsOf(molecule, report) {
  if (!Array.isArray(molecule?.symbols) || !Array.isArray(molecule.geometry)) return [];
  const geometry = molecule.geometry.flat().map((value) => Number(value) * ANGSTROM_PER_BOHR);
  if (geometry.length !== 3 * molecule.symbols.length || !geometry.every(Number.isFinite)) return [];
  return molecule.symbols.map((symbol, index) => ({
    index,
    symbol: elementOf(symbol),
    position: geometry.slice(3 * index, 3 * index + 3),
    ghost: molecule.real?.[index] === false,
    charge: report?.mulliken_charges?.[index],
    spin: report?.mulliken_spins?.[index],
    lowdin: report?.lowdin_spins?.[index],
  }));
}

function spinColour(fraction) {
  const full = parseInt(colour(fraction > 0 ? "alpha" : "beta").slice(1), 16);
  const weight = Math.sqrt(Math.abs(fraction));
  const channel = (shift) => Math.round(NEUTRAL + weight * (((full >> shift) & 0xff) - NEUTRAL)) << shift;
  return channel(16) | channel(8) | channel(0);
}

function paint() {
  const largest = Math.max(0, ...atoms.map(({ spin }) => Math.abs(spin ?? 0)));
  const bySpin = largest > VISIBLE_SPIN && byId("by-spin").checked;
  byId("by-spin-choice").hidden = largest <= VISIBLE_SPIN || !viewer;
  const note = byId("molecule-note");
  byId("measure").textContent = measured(picked.map((index) => atoms[index])) || (atoms.length > 1 ? "Pick atoms, here or in their table, for distances and angles." : "");
  if (!viewer) return note.replaceChildren();
  if (bySpin) note.replaceChildren("Mulliken spin: β", html("span", { class: "ramp" }), "α");
  else note.textContent = atoms[0]?.spin != null && largest <= VISIBLE_SPIN ? "No atom carries spin." : "";

  viewer.setBackgroundColor(colour("sunk"));
  viewer.removeAllLabels();
  viewer.setStyle({}, { sphere: { scale: 0.3, colorscheme: "Jmol" }, stick: { radius: 0.12, colorscheme: "Jmol" } });
  for (const { index, spin, ghost } of atoms) {
    const color = bySpin && spinColour(spin / largest);
    if (ghost) viewer.setStyle({ index }, { sphere: { scale: 0.2, color: "grey", opacity: 0.6 } });
    else if (bySpin) viewer.setStyle({ index }, { sphere: { scale: 0.3, color }, stick: { radius: 0.12, color: "#c4c4c4" } });
  }
  const labelled = atoms.filter(({ spin }) => bySpin && Math.abs(spin) > 0.15 * largest);
  labelled.sort((a, b) => Math.abs(b.spin) - Math.abs(a.spin));
  const texts = new Map(labelled.slice(0, MAX_LABELS).map(({ index, symbol, spin }) => [index, `${symbol} ${signed(spin, 2)}`]));
  for (const index of picked) texts.set(index, atomName(atoms[index]));
  for (const [index, text] of texts) {
    const style = { fontSize: 12, fontColor: "white", backgroundColor: picked.includes(index) ? "#1d5fbf" : "#1a2330", backgroundOpacity: 0.9, alignment: "center" };
    viewer.addLabel(text, { ...style, inFront: true }, { index }, true);
  }
  viewer.render();
}

/** The quaternion that turns the principal axes into x, y and z, so that the molecule shows its broadest side. */
function broadestView() {
  const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
  const unit = (a) => a.map((value) => (dot(a, a) > 1e-12 ? value / Math.hypot(...a) : 0));
  const centre = [0, 1, 2].map((k) => atoms.reduce((sum, { position }) => sum + position[k], 0) / atoms.length);
  const centred = atoms.map(({ position }) => position.map((value, k) => value - centre[k]));
  let rest = centred;
  const [x, y] = [0, 1].map(() => {
    // Power iteration for the principal axis, from the atom that lies farthest out.
    let axis = unit(rest.reduce((a, b) => (dot(b, b) > dot(a, a) ? b : a)));
    for (let step = 0; step < 30; step++) {
      axis = unit([0, 1, 2].map((k) => rest.reduce((sum, point) => sum + point[k] * dot(point, axis), 0)));
    }
    rest = rest.map((point) => point.map((value, k) => value - dot(point, axis) * axis[k]));
    return axis;
  });
  // An atom has no axis, and a linear molecule no second one.
  if (!dot(x, x)) return [0, 0, 0, 1];
  if (!dot(y, y)) y.splice(0, 3, ...unit(Math.abs(x[2]) > 0.5 ? [0, x[2], -x[1]] : [x[1], -x[0], 0]));
  const z = [0, 1, 2].map((k) => x[(k + 1) % 3] * y[(k + 2) % 3] - x[(k + 2) % 3] * y[(k + 1) % 3]);
  // The rows of 4 q qᵀ. Any is q up to its length, and the longest is the most precise.
  const rows = [
    [1 + x[0] - y[1] - z[2], x[1] + y[0], x[2] + z[0], z[1] - y[2]],
    [x[1] + y[0], 1 - x[0] + y[1] - z[2], y[2] + z[1], x[2] - z[0]],
    [x[2] + z[0], y[2] + z[1], 1 - x[0] - y[1] + z[2], y[0] - x[1]],
    [z[1] - y[2], x[2] - z[0], y[0] - x[1], 1 + x[0] + y[1] + z[2]],
  ];
  return unit(rows.reduce((a, b) => (dot(b, b) > dot(a, a) ? b : a)));
}

function start() {
  try {
    // This is the context that 3Dmol.js draws in. Without one it would log an error that names no cause.
    if (!new OffscreenCanvas(1, 1).getContext("webgl2")) throw new Error("no WebGL");
    return $3Dmol.createViewer(box, { antialias: true, minimumZoomToDistance: 1 });
  } catch {
    box.replaceChildren(html("p", { class: "empty" }, "The 3D view needs WebGL. The table of atoms has the spins."));
    return false;
  }
}

function drawTable() {
  const rows = atoms.map(({ index, symbol, ghost, position, charge, spin, lowdin }) => {
    const populations = [charge, spin, lowdin].map((value) => (value == null ? "" : signed(value, 3)));
    const picker = html("button", { class: "link", "aria-label": `Pick atom ${index}`, click: () => pick(index) }, `${index}`);
    return [picker, ghost ? `${symbol} (ghost)` : symbol, ...position.map((v) => fixed(v, 4)), ...populations];
  });
  const head = ["Atom", "Element", "x / Å", "y / Å", "z / Å", "Mulliken charge", "Mulliken spin", "Löwdin spin"];
  byId("atoms").replaceChildren(table(head, rows));
}

/** With a `mode`, each atom's displacement follows its position. */
function setModel(mode) {
  const largest = mode && Math.max(...atoms.map(({ index }) => Math.hypot(...mode.slice(3 * index, 3 * index + 3))));
  const swing = (index) => (mode ? mode.slice(3 * index, 3 * index + 3).map((value) => (SWING * value) / largest) : []);
  const lines = atoms.map(({ symbol, position, index }) => [symbol, ...[...position, ...swing(index)].map((v) => v.toFixed(4))].join(" "));
  viewer.stopAnimate();
  viewer.removeAllModels();
  if (!atoms.length) return;
  const model = viewer.addModel(`${atoms.length}\n\n${lines.join("\n")}\n`, "xyz");
  if (mode) model.vibrate(FRAMES, 1, true);
  viewer.setClickable({}, true, ({ index }) => pick(index));
  if (mode) viewer.animate({ loop: "backAndForth", interval: 50 });
}

/** The same atoms keep the way that they were turned, and those that were picked, wherever they have moved. */
export function drawMolecule(molecule, report) {
  const formula = () => atoms.map(({ symbol }) => symbol).join();
  const formerly = formula();
  atoms = atomsOf(molecule, report);
  const isNew = formerly !== formula();
  if (isNew) picked = [];
  drawTable();
  if (atoms.length) viewer ??= start();
  if (viewer) {
    viewer.removeAllShapes(); // A surface belongs to the state that it was made for.
    setModel();
  }
  if (viewer && isNew && atoms.length) {
    viewer.resize();
    viewer.setView([0, 0, 0, 0, ...broadestView()]).zoomTo().zoom(atoms.length < 4 ? 0.55 : 0.85).rotate(-20, "vx");
  }
  paint();
}

/** Sets the atoms swinging along a normal mode; with none, they stand still. */
export function drawMode(mode) {
  if (!viewer) return;
  setModel(mode);
  paint();
}

/** Picking an atom again starts afresh. */
function pick(index) {
  picked = picked.includes(index) ? [] : [...picked, index].slice(-4);
  paint();
}

/** Both signs of a cube file's field at that level; with no cube, none. */
export function drawSurface(cube, level) {
  if (!viewer) return;
  viewer.removeAllShapes();
  const field = cube && new $3Dmol.VolumeData(cube, "cube");
  for (const [isoval, name] of cube ? [[level, "alpha"], [-level, "beta"]] : []) {
    viewer.addIsosurface(field, { isoval, color: colour(name), opacity: 0.85, smoothness: 2 });
  }
  paint();
}

const KEYS = {
  ArrowLeft: () => viewer.rotate(-15, "vy"),
  ArrowRight: () => viewer.rotate(15, "vy"),
  ArrowUp: () => viewer.rotate(-15, "vx"),
  ArrowDown: () => viewer.rotate(15, "vx"),
  "+": () => viewer.zoom(1.2),
  "-": () => viewer.zoom(1 / 1.2),
};
box.addEventListener("keydown", (event) => {
  if (!viewer || !(event.key in KEYS) || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  KEYS[event.key]();
});
byId("by-spin").addEventListener("change", paint);
onThemeChange(paint);
