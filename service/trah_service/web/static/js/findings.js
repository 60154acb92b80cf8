// What a result means, in plain words. Each finding is { title, value, note, tone }.

import { count, dotted, duration, EV_PER_HARTREE, fixed, rounded, scientific } from "./format.js";

/** `steps` are those of the geometry, if it moved. */
export function findings(report, energy, verdict, job, steps) {
  const seconds = (new Date(job.finished_at) - new Date(job.started_at)) / 1000;
  const effort = `${steps ? count(steps, "step") : count(report.counts.macro, "iteration")} in ${duration(seconds)}`;
  return [
    { title: report.smearing ? "Free energy" : "Energy", value: `${fixed(energy, 8)} Eh`, note: dotted(report.reference.toUpperCase(), effort) },
    verdictFinding(verdict),
    report.target_state && target(report.target_state, energy),
    report.smearing && {
      title: "Without the entropy",
      value: `${fixed(report.smearing.energy_without_entropy, 6)} Eh`,
      note: `−TS is ${fixed(report.smearing.entropy_term, 6)} Eh, for a width of ${report.smearing.width}.`,
    },
    report.active_space && {
      title: "Active space",
      value: `${report.active_space.electrons} in ${report.active_space.orbitals}`,
      note: report.active_space.chosen_because ?? "Electrons in orbitals.",
    },
    report.spin_projection && { title: "Projected energy", value: `${fixed(report.spin_projection.energy, 6)} Eh`, note: "Yamaguchi's." },
    report.vibrations && {
      title: "Gibbs energy",
      value: `${fixed(report.vibrations.gibbs_energy, 6)} Eh`,
      note: `${conditions(report.vibrations)} Enthalpy ${fixed(report.vibrations.enthalpy, 6)}, zero-point energy ${fixed(report.vibrations.zero_point_energy, 6)}.`,
    },
    spin(report),
    report.homo_lumo_gap != null && gap(report),
    report.broken_symmetry && {
      title: "Exchange coupling J",
      value: `${fixed(report.broken_symmetry.coupling_j_cm1, 1)} cm⁻¹`,
      note: "Yamaguchi's, for H = −2J S₁·S₂.",
    },
    report.solutions && {
      title: report.solutions.every(({ stable }) => stable) ? "Minima found" : "States found",
      value: `${report.solutions.length}`,
      note: report.solutions.map(({ energy, times_found, stable, energy_is_exact }) => `${energy_is_exact === false ? `about ${fixed(energy, 3)}` : fixed(energy, 6)} Eh (${times_found}×${stable === false ? ", a saddle point" : ""})`).join(", "),
    },
  ].filter(Boolean);
}

/** For a job that has no answer, or none yet. */
export function progress(rows, done) {
  const latest = rows.findLast((row) => row.accepted);
  if (!latest) return [];
  const source = latest.stage === "model" ? "Of the cheap model. " : "";
  return [
    { title: done ? "Last energy" : "Energy so far", value: `${fixed(latest.energy, 6)} Eh`, note: `${source}Not a result.` },
    { title: "Gradient norm", value: scientific(latest.gradient_norm), note: `After ${count(rows.filter(({ step_norm }) => step_norm != null).length, "iteration")}.` },
  ];
}

export function couplingFindings({ couplings, ground_spin }) {
  if (!couplings) return [];
  const { sites, j_cm1 } = couplings.reduce((a, b) => (Math.abs(b.j_cm1) > Math.abs(a.j_cm1) ? b : a));
  return [
    { title: couplings.length > 1 ? "Strongest coupling" : "Coupling J", value: `${fixed(j_cm1, 1)} cm⁻¹`, note: `Of atoms ${sites.join(" and ")}, for H = −2 Σ J S·S.` },
    ground_spin != null && { title: "Ground spin", value: `S = ${ground_spin}`, note: "Of the fitted model." },
  ].filter(Boolean);
}

/** The service's words and tone, as they are. */
export const verdictFinding = (verdict) => verdict && { title: "Verdict", value: verdict.headline, note: verdict.detail, tone: verdict.tone };

function conditions({ temperature = 298.15, pressure = 101325, standard_state, quasi_rrho }) {
  return `At ${temperature} K and ${standard_state === "1M" ? "1 M" : `${rounded(pressure / 101325)} atm`}${quasi_rrho ? ", quasi-RRHO" : ""}.`;
}

function target({ parent_energy, overlap, saddle_order }, energy) {
  return {
    title: "The state asked for",
    value: parent_energy == null ? "As given" : `${fixed((energy - parent_energy) * EV_PER_HARTREE, 3)} eV up`,
    note: `Overlap ${fixed(overlap, 3)} with the one named; saddle order ${saddle_order ?? "not known"}.`,
  };
}

function spin({ s_squared, s_squared_ideal }) {
  return { title: "⟨S²⟩", value: fixed(s_squared, 3), note: `A pure spin state has ${s_squared_ideal}.` };
}

function gap({ homo_lumo_gap, aufbau }) {
  return {
    title: "HOMO–LUMO gap",
    value: `${fixed(homo_lumo_gap * EV_PER_HARTREE, 2)} eV`,
    note: aufbau ? "Of each spin, the lowest orbitals are the occupied ones." : "An empty orbital lies below an occupied one.",
  };
}
