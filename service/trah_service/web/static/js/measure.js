// The distance, angle or dihedral of the atoms that were picked.

import { fixed } from "./format.js";

const minus = (a, b) => a.map((value, k) => value - b[k]);
const dot = (a, b) => a.reduce((sum, value, k) => sum + value * b[k], 0);
const cross = (a, b) => [0, 1, 2].map((k) => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
const degrees = (sine, cosine) => `${fixed((Math.atan2(sine, cosine) * 180) / Math.PI, 1)}°`;

export const atomName = ({ symbol, index }) => `${symbol}${index}`;

/** Of the last two, three and four of `atoms`. */
export function measured(atoms) {
  if (atoms.length < 2) return atoms.length ? `${atomName(atoms[0])}: pick another atom.` : "";
  const names = (count) => atoms.slice(-count).map(atomName).join("–");
  const [c, b, a] = atoms.slice(1).map(({ position }, n) => minus(position, atoms[n].position)).reverse();
  return [
    `${names(2)} ${fixed(Math.hypot(...c), 3)} Å`,
    b && `${names(3)} ${degrees(Math.hypot(...cross(b, c)), -dot(b, c))}`,
    a && `${names(4)} ${degrees(Math.hypot(...b) * dot(a, cross(b, c)), dot(cross(a, b), cross(b, c)))}`,
  ].filter(Boolean).join(" · ");
}
