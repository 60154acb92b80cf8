// The choice of a surface for the molecule: the spin density or a frontier orbital. The service makes the cube.

import { call, jobPath } from "./api.js";
import { byId, html } from "./dom.js";
import { drawSurface } from "./molecule.js";

const [SPIN_LEVEL, ORBITAL_LEVEL] = [0.005, 0.05];
const choice = byId("surface");
let jobId = null;

/** The fractional ones, which follow those that are full. */
function naturalOrbitals({ natural_occupations: occupations = [] }, { calcinfo_nalpha, calcinfo_nbeta }) {
  const full = Math.round((calcinfo_nalpha + calcinfo_nbeta - occupations.reduce((sum, each) => sum + each, 0)) / 2);
  return occupations.map((occupation, n) => [`${full + n} natural`, `natural orbital with ${occupation.toFixed(2)} electrons`]);
}

/** With no `report` there is nothing to choose from. */
export function offerSurfaces(id, report, properties) {
  jobId = id;
  byId("surface-choice").hidden = !report;
  const isOpen = report?.natural_occupations?.length > 0;
  const hasTwoSets = isOpen && (!report.occupations || report.reference.startsWith("u"));
  const orbitals = (hasTwoSets ? [["alpha-", "α "], ["beta-", "β "]] : [["", ""]]).flatMap(([prefix, spin]) =>
    ["homo", "lumo"].map((name) => [prefix + name, spin + name.toUpperCase()]),
  );
  const options = [["", "none"], ...(isOpen ? [["spin", "spin density"]] : []), ...orbitals, ...(isOpen ? naturalOrbitals(report, properties) : [])];
  choice.replaceChildren(...options.map(([value, label]) => html("option", { value }, label)));
}

choice.addEventListener("change", async () => {
  const [id, chosen] = [jobId, choice.value];
  const [name, set] = chosen.split(" ");
  const level = name === "spin" ? SPIN_LEVEL : ORBITAL_LEVEL;
  drawSurface(null);
  if (!name) return;
  let note = `Orange at +${level}, blue at −${level}.`;
  try {
    const cube = await (await call(`${jobPath(id)}/files/${name}.cube`, { query: [["orbital_set", set]] })).text();
    if (id !== jobId || chosen !== choice.value) return;
    drawSurface(cube, level);
  } catch (error) {
    note = error.message;
  }
  byId("molecule-note").textContent = note;
});
