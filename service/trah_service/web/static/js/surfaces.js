// The choice of a surface for the molecule: the spin density or a frontier orbital. The service makes the cube.

import { call, jobPath } from "./api.js";
import { byId, html } from "./dom.js";
import { drawSurface } from "./molecule.js";

const [SPIN_LEVEL, ORBITAL_LEVEL] = [0.005, 0.05];
const choice = byId("surface");
let jobId = null;

/** With no `report` there is nothing to choose from. */
export function offerSurfaces(id, report) {
  jobId = id;
  drawSurface(null);
  byId("surface-choice").hidden = !report;
  const isOpen = report?.natural_occupations?.length > 0;
  const orbitals = (isOpen ? [["alpha-", "α "], ["beta-", "β "]] : [["", ""]]).flatMap(([prefix, spin]) =>
    ["homo", "lumo"].map((name) => [prefix + name, spin + name.toUpperCase()]),
  );
  const options = [["", "none"], ...(isOpen ? [["spin", "spin density"]] : []), ...orbitals];
  choice.replaceChildren(...options.map(([value, label]) => html("option", { value }, label)));
}

choice.addEventListener("change", async () => {
  const [id, name] = [jobId, choice.value];
  const level = name === "spin" ? SPIN_LEVEL : ORBITAL_LEVEL;
  drawSurface(null);
  if (!name) return;
  let note = `Orange at +${level}, blue at −${level}.`;
  try {
    const cube = await (await call(`${jobPath(id)}/files/${name}.cube`)).text();
    if (id !== jobId || name !== choice.value) return;
    drawSurface(cube, level);
  } catch (error) {
    note = error.message;
  }
  byId("molecule-note").textContent = note;
});
