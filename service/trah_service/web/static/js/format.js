// Numbers and jobs in words.

import { html } from "./dom.js";

export const EV_PER_HARTREE = 27.211386;
export const KCAL_PER_HARTREE = 627.509474;
export const ANGSTROM_PER_BOHR = 0.52917721067;

export const fixed = (value, digits) => value.toFixed(digits).replace(/^-(?=[0.]+$)/, "").replace("-", "−");
export const signed = (value, digits) => (Number(value.toFixed(digits)) > 0 ? "+" : "") + fixed(value, digits);
export const rounded = (value) => Number(value.toFixed(4));
export const scientific = (value) => value.toExponential(1).replaceAll("-", "−");
export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function duration(seconds) {
  if (seconds < 90) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export const moment = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

export const jobTitle = (job) => job.name || job.formula || "Refused input";
export const jobLevel = (job) => job.method && `${job.method}/${job.basis}`;
export const jobTask = (job) => ({ optimize: "optimisation", scan: "scan", spins: "spin states", crossing: "crossing", irc: "reaction path", couplings: "couplings" })[job.kind] ?? job.driver;
export const jobState = ({ charge, multiplicity, kind }) =>
  dotted(charge != null && `charge ${charge}`, multiplicity != null && !["spins", "crossing", "couplings"].includes(kind) && `multiplicity ${multiplicity}`);
export const isDone = (job) => job.status !== "queued" && job.status !== "running";
export const badge = (job) => html("span", { class: `badge ${job.status}` }, job.status);
export const dotted = (...parts) => parts.filter(Boolean).join(" · ");
