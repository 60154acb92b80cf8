// The parts of a job of any kind and version, and the way back from a job to the form.

import { isShownWhole, keywordLine } from "./form_state.js";
import { ANGSTROM_PER_BOHR } from "./format.js";

const ELEMENTS = `X H He Li Be B C N O F Ne Na Mg Al Si P S Cl Ar K Ca Sc Ti V Cr Mn Fe Co Ni Cu Zn Ga Ge As Se Br Kr Rb Sr
  Y Zr Nb Mo Tc Ru Rh Pd Ag Cd In Sn Sb Te I Xe Cs Ba La Ce Pr Nd Pm Sm Eu Gd Tb Dy Ho Er Tm Yb Lu Hf Ta W Re Os Ir Pt Au Hg
  Tl Pb Bi Po At Rn Fr Ra Ac Th Pa U Np Pu Am Cm Bk Cf Es Fm Md No Lr Rf Db Sg Bh Hs Mt Ds Rg Cn Nh Fl Mc Lv Ts Og`.split(/\s+/);

export const elementOf = (symbol) => ELEMENTS[symbol] ?? String(symbol).match(/^[A-Za-z]{1,2}/)?.[0] ?? "X";

/** A refused item of a batch is kept as it was posted, and may be anything. */
export function partsOf(job) {
  const isOptimisation = job.initial_molecule != null;
  const outer = job.specification ?? job;
  return {
    task: isOptimisation ? "optimize" : job.scan ? "scan" : job.spins ? "spins" : "single",
    molecule: job.initial_molecule ?? job.molecule ?? {},
    specification: (isOptimisation ? (job.input_specification ?? outer.specification) : outer) ?? {},
    steps: (isOptimisation && outer.keywords) || {},
  };
}

function scanText({ bond, angle, values, unit }) {
  if (!Array.isArray(bond ?? angle) || !Array.isArray(values)) return "";
  const factor = bond && unit !== "angstrom" ? ANGSTROM_PER_BOHR : 1;
  return `${(bond ?? angle).join(" ")} ${values.map((value) => Number((value * factor).toFixed(10))).join(",")}`;
}

/** The form's fields as a job has them. */
export function fieldsOf(job) {
  const { task, molecule, specification, steps } = partsOf(job);
  const { model, driver, keywords, protocols } = specification;
  const text = (given) => (typeof given === "string" ? given : given == null ? null : "");
  return {
    task,
    method: text(model?.method),
    basis: text(model?.basis),
    driver: task === "single" ? text(driver) : null,
    name: molecule.name,
    charge: molecule.molecular_charge,
    multiplicity: molecule.molecular_multiplicity,
    keywords: Object.entries(keywords ?? {}).map(keywordLine),
    orbitals: protocols?.wavefunction && protocols.wavefunction !== "none",
    frequencies: steps.frequencies,
    scan: job.scan && scanText(job.scan),
    follow: job.scan?.follow,
    multiplicities: job.spins && String(job.spins.multiplicities),
  };
}

/** The molecule as XYZ, if that and the form's fields say all that the job does. */
export function asXyz(job) {
  const { task, molecule, specification, steps } = partsOf(job);
  const { symbols, geometry, real, fragments, masses, mass_numbers, comment } = molecule;
  const only = (object, ...names) => Object.keys(object ?? {}).every((name) => names.includes(name));
  const fits =
    Array.isArray(symbols) && Array.isArray(geometry) && geometry.flat().length === 3 * symbols.length &&
    !real?.includes?.(false) && !(fragments?.length > 1) && !job.scan?.geometries &&
    !((masses || mass_numbers) && (task === "optimize" || specification.driver === "hessian")) &&
    typeof specification.model?.basis === "string" && Object.entries(specification.keywords ?? {}).every(isShownWhole) &&
    only(specification.extras, "input_notes") && only(specification.protocols, "wavefunction") && only(steps, "frequencies");
  if (!fits) return null;
  const numbers = geometry.flat().map((bohr) => (bohr * ANGSTROM_PER_BOHR).toFixed(10).padStart(16));
  const lines = symbols.map((symbol, n) => elementOf(symbol).padEnd(2) + numbers.slice(3 * n, 3 * n + 3).join(""));
  // A comment that held a charge or a unit would be read a second time.
  const remark = /^[\p{L} ]*$/u.test(comment ?? "") && !/bohr|au|atomic/i.test(comment) ? (comment ?? "") : "";
  return [symbols.length, remark, ...lines, ""].join("\n");
}

/** JSON with each list of numbers on one line. */
export const asJson = (job) =>
  JSON.stringify(job, null, 1).replace(/\[\n[-+\d\s.,e]+\]/g, (list) => list.replace(/\s+/g, " "));
