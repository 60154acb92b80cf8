// The parts of a job of any kind and version, and the way back from a job to the form.

import { ANGSTROM_PER_BOHR, count, fixed } from "./format.js";

// Longer values, such as orbitals, stay in the file and are shown by name.
const LONGEST_KEYWORD = 300;
// The fields of a molecule that XYZ and the form can say, or that do not bear on the job.
const PLAIN_MOLECULE = `symbols geometry name comment molecular_charge molecular_multiplicity real fragments fragment_charges
  fragment_multiplicities atomic_numbers fix_com fix_orientation validated provenance schema_name schema_version`.split(/\s+/);

const PLAIN_STEPS = "bond angle dihedral values unit follow multiplicities frequencies transition relax optimize constraints sites".split(" ");

const ELEMENTS = `X H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr
  Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg
  Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og`.split(/\s+/);

export const elementOf = (symbol) => ELEMENTS[symbol] ?? String(symbol).match(/^[A-Za-z]{1,2}/)?.[0] ?? "X";

/** A refused item of a batch is kept as it was posted, and may be anything. */
export function partsOf(job) {
  const isOptimisation = job.initial_molecule != null;
  const outer = job.specification ?? job;
  const task = isOptimisation ? "optimize" : (["scan", "spins", "crossing", "irc", "couplings"].find((name) => job[name]) ?? "single");
  return {
    task,
    molecule: job.initial_molecule ?? job.molecule ?? {},
    specification: (isOptimisation ? (job.input_specification ?? outer.specification) : outer) ?? {},
    steps: (isOptimisation ? outer.keywords : job[task]) || {},
  };
}

function scanText({ bond, angle, dihedral, values, unit }) {
  const atoms = bond ?? angle ?? dihedral;
  if (!Array.isArray(atoms) || !Array.isArray(values)) return "";
  const factor = bond && !/angstrom/i.test(unit) ? ANGSTROM_PER_BOHR : 1;
  return `${atoms.join(" ")} ${values.map((value) => Number((value * factor).toFixed(6))).join(",")}`;
}

const FROZEN = { distance: "bond", angle: "angle", dihedral: "dihedral", xyz: "atoms" };

function frozenText(constraints) {
  if (!Array.isArray(constraints?.freeze) || !constraints.freeze.length) return null;
  return constraints.freeze.map((each) => `${FROZEN[String(each?.type).toLowerCase()]} ${[each?.indices].flat().join(" ")}`).join("; ");
}

function keywordLine([name, given]) {
  const text = typeof given === "string" && /^(?!(true|false|null|NaN|Infinity)$)[A-Za-z][\w*+(),-]*$/.test(given) ? given : JSON.stringify(given);
  return `${name}=${isShownWhole([name, given]) ? text : "(as in the file)"}`;
}
const isShownWhole = ([, given]) => JSON.stringify(given).length <= LONGEST_KEYWORD;

/** Totals that are left out follow from the fragments', as they do in the service. */
function stateOf({ molecular_charge, molecular_multiplicity, fragment_charges, fragment_multiplicities }) {
  const sum = (list, least) => (Array.isArray(list) ? list.reduce((total, each) => total + Number(each) - least, least) : null);
  return { charge: molecular_charge ?? sum(fragment_charges, 0), multiplicity: molecular_multiplicity ?? sum(fragment_multiplicities, 1) };
}

/** The atoms, with their isotopes and ghosts, and the reader's notes. */
export function described(job) {
  const { molecule, specification } = partsOf(job);
  const raised = (number) => (number > 0 ? String(number).replace(/\d/g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]) : "");
  const label = (symbol, n) => (molecule.real?.[n] === false ? "ghost " : "") + raised(molecule.mass_numbers?.[n]) + elementOf(symbol);
  const atoms = Array.isArray(molecule.symbols) ? molecule.symbols.map(label) : [];
  const composition = [...new Set(atoms)].map((atom) => `${atoms.filter((each) => each === atom).length} ${atom}`);
  return [`${count(atoms.length, "atom")}: ${composition.join(", ")}`, specification.extras?.input_notes ?? []].flat().join("\n");
}

/** The form's fields as a job has them. */
export function fieldsOf(job) {
  const { task, molecule, specification, steps } = partsOf(job);
  const { model, driver, keywords, protocols } = specification;
  const text = (given) => (typeof given === "string" ? given : given == null ? null : "");
  // The service takes "false", "no" and the like for false.
  const truth = (given) => (given == null ? null : /^(true|t|yes|y|on|1)$/i.test(given));
  return {
    task,
    method: text(model?.method),
    basis: text(model?.basis),
    driver: task === "single" ? text(driver)?.trim().toLowerCase() : null,
    name: molecule.name,
    ...stateOf(molecule),
    keywords: Object.entries(keywords ?? {}).map(keywordLine),
    orbitals: protocols?.wavefunction === undefined ? null : !/^\s*(none|null)\s*$/i.test(protocols.wavefunction),
    frequencies: truth(steps.frequencies),
    scan: job.scan && scanText(job.scan),
    follow: truth(job.scan?.follow),
    multiplicities: steps.multiplicities && String(steps.multiplicities),
    transition_state: truth(steps.transition),
    relax: truth(steps.relax ?? steps.optimize),
    freeze: frozenText(steps.constraints),
    sites: steps.sites && String(steps.sites),
  };
}

/** The molecule as XYZ, if that and the form's fields say all that the job does. */
export function asXyz(job) {
  const { molecule, specification, steps } = partsOf(job);
  const { symbols, geometry, real, fragments, comment } = molecule;
  const only = (object, ...names) => Object.entries(object ?? {}).every(([name, given]) => given == null || names.includes(name));
  const fits =
    Array.isArray(symbols) && Array.isArray(geometry) && geometry.flat().length === 3 * symbols.length &&
    only(molecule, ...PLAIN_MOLECULE) && [real ?? []].flat().every((each) => each === true) && !(fragments?.length > 1) &&
    only(steps, ...PLAIN_STEPS) && only(steps.constraints, "freeze") && !job.earlier_jobs && only(specification.model, "method", "basis") &&
    typeof specification.model?.basis === "string" && Object.entries(specification.keywords ?? {}).every(isShownWhole) &&
    only(specification.extras) && only(job.extras) && only(specification.protocols, "wavefunction");
  if (!fits) return null;
  // A comment that held a charge or a unit would be read a second time.
  const remark = /^[\p{L} ]*$/u.test(comment ?? "") && !/bohr|au|atomic/i.test(comment) ? (comment ?? "") : "";
  return xyzText(molecule, remark);
}

export function xyzText({ symbols, geometry, real }, remark) {
  const numbers = geometry.flat().map((bohr) => fixed(bohr * ANGSTROM_PER_BOHR, 8).replace("−", "-").padStart(14));
  const lines = symbols.map((symbol, n) => `${real?.[n] === false ? "@" : ""}${elementOf(symbol)}`.padEnd(2) + numbers.slice(3 * n, 3 * n + 3).join(""));
  return [symbols.length, remark, ...lines, ""].join("\n");
}

/** The same job from another of its geometries. Those before it have done their work. */
export function atGeometry(job, { geometry }) {
  const { earlier_jobs, from_previous, ...own } = job;
  const field = job.initial_molecule ? "initial_molecule" : "molecule";
  return { ...own, [field]: { ...job[field], geometry } };
}

/** JSON with each list of numbers on one line. */
export const asJson = (job) =>
  JSON.stringify(job, null, 1).replace(/\[\n[-+\d\s.,e]+\]/g, (list) => list.replace(/\s+/g, " "));
