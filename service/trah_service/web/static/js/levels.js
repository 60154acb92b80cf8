// The frontier orbitals as a level diagram: one column a spin, near-degenerate levels side by side.

import { byId, html, svg } from "./dom.js";
import { EV_PER_HARTREE, fixed } from "./format.js";

const [WIDTH, HEIGHT, LEFT, TOP, BOTTOM] = [280, 330, 40, 26, 28];
const CLEARANCE = 13;
// Core levels and high virtual ones would squeeze the frontier flat.
const WINDOW_EV = 15;
const NAMES = { alpha: "α", beta: "β", both: "α and β" };

function nearTheFrontier(levels) {
  const energies = (occupied) => levels.filter((level) => level.occupation > 0 === occupied).map(({ eV }) => eV);
  const [homo, lumo] = [Math.max(...energies(true)), Math.min(...energies(false))];
  return levels.filter(({ eV, occupation }) => (occupation > 0 ? eV > homo - WINDOW_EV : eV < lumo + WINDOW_EV));
}

export function ticks(low, high) {
  const step = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000].find((size) => (high - low) / size <= 8) ?? high - low;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, n) => Number(((first + n) * step).toFixed(2)));
}

function column(levels, left, width, y) {
  const groups = [];
  for (const level of [...levels].sort((a, b) => a.eV - b.eV)) {
    const group = groups.at(-1);
    if (group && y(group.at(-1).eV) - y(level.eV) < CLEARANCE) group.push(level);
    else groups.push([level]);
  }
  return groups.flatMap((group) => {
    const slot = Math.min(48, (width - 10) / group.length);
    return group.map(({ spin, index, eV, occupation }, place) => {
      const x = left + width / 2 + slot * (place - (group.length - 1) / 2);
      const electrons = occupation % 1 ? occupation.toFixed(1) : occupation > 1.5 ? "↑↓" : spin === "beta" ? "↓" : "↑";
      const style = `level ${spin} ${occupation > 0 ? "occupied" : "vacant"}`;
      return svg(
        "g",
        {},
        svg("title", {}, `${NAMES[spin]} orbital ${index}: ${fixed(eV, 2)} eV, occupation ${occupation}`),
        svg("line", { class: style, x1: x - slot / 2 + 3, x2: x + slot / 2 - 3, y1: y(eV), y2: y(eV) }),
        occupation > 0 && svg("text", { class: "electrons", x, y: y(eV) + 4, "text-anchor": "middle" }, electrons),
      );
    });
  });
}

/** `absent` says why there are no levels, when there are none. */
export function drawLevels(orbitals, absent) {
  if (!orbitals?.length) return byId("levels").replaceChildren(html("p", { class: "empty" }, absent));
  const all = orbitals.map((level) => ({ ...level, eV: level.energy * EV_PER_HARTREE, occupation: Number(level.occupation.toFixed(2)) }));
  const spins = Object.keys(NAMES).filter((name) => all.some(({ spin }) => spin === name));
  const columns = spins.map((name) => nearTheFrontier(all.filter(({ spin }) => spin === name)));
  const energies = columns.flat().map(({ eV }) => eV);
  const [low, high] = [Math.min(...energies) - 1, Math.max(...energies) + 1];
  const y = (eV) => TOP + ((high - eV) / (high - low)) * (HEIGHT - TOP - BOTTOM);
  const width = (WIDTH - LEFT) / spins.length;
  const label = (x, height, anchor, text) => svg("text", { x, y: height, "text-anchor": anchor }, text);
  byId("levels").replaceChildren(
    svg(
      "svg",
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "group", "aria-label": "Orbital energies; dotted levels are empty" },
      label(LEFT - 8, 12, "end", "eV"),
      ...ticks(low, high).flatMap((eV) => [
        svg("line", { class: "grid", x1: LEFT, x2: WIDTH, y1: y(eV), y2: y(eV) }),
        label(LEFT - 8, y(eV) + 4, "end", `${eV}`.replace("-", "−")),
      ]),
      ...columns.flatMap((levels, n) => column(levels, LEFT + n * width, width, y)),
      ...spins.map((name, n) => label(LEFT + (n + 0.5) * width, HEIGHT - 6, "middle", NAMES[name])),
    ),
  );
}
