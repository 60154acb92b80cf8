// What a result means, in plain words. Each finding is { title, value, note, tone }.

import { count, dotted, duration, EV_PER_HARTREE, fixed, scientific } from "./format.js";

/** `iterations` are those that the page plots. */
export function findings(result, job, iterations) {
  const report = result.extras.trah;
  const seconds = (new Date(job.finished_at) - new Date(job.started_at)) / 1000;
  const effort = `${count(iterations.length, "iteration")} in ${duration(seconds)}`;
  return [
    { title: "Energy", value: `${fixed(result.properties.return_energy, 8)} Eh`, note: dotted(report.reference.toUpperCase(), effort) },
    report.target_state ? target(report.target_state, result.properties.return_energy) : stability(report.stability),
    report.vibrations && {
      title: "Gibbs energy",
      value: `${fixed(report.vibrations.gibbs_energy, 6)} Eh`,
      note: `At 298.15 K and 1 atm. Enthalpy ${fixed(report.vibrations.enthalpy, 6)}, zero-point energy ${fixed(report.vibrations.zero_point_energy, 6)}.`,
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
    { title: "Gradient norm", value: scientific(latest.gradient_norm), note: `After ${count(rows.length, "iteration")}.` },
  ];
}

function stability({ internal, external, followed }) {
  const finding = (value, tone, ...sentences) => ({ title: "Stability", value, tone, note: sentences.filter(Boolean).join(" ") });
  if (!internal) return finding("Not checked", "warn", "This may be a saddle point.");
  if (internal.decided === false) return finding("Undecided", "warn", "The analysis did not converge: this may be a saddle point.");
  if (!internal.stable) {
    return finding("A saddle point", "bad", "Changing the orbitals lowers the energy: a better solution exists.");
  }
  const left = followed > 0 && `${count(followed, "saddle point")} left behind on the way.`;
  if (external && external.decided !== false && !external.stable) {
    return finding("A restricted minimum", "warn", "Letting α and β orbitals differ lowers the energy further.", left);
  }
  return finding("A verified minimum", "good", "No small change of the orbitals lowers the energy.", left);
}

function target({ parent_energy, overlap, saddle_order }, energy) {
  return {
    title: "The state asked for",
    value: parent_energy == null ? "Reached" : `${fixed((energy - parent_energy) * EV_PER_HARTREE, 3)} eV up`,
    note: `Overlap ${fixed(overlap, 3)} with the one named; saddle order ${saddle_order ?? "not known"}.`,
  };
}

function spin({ s_squared, s_squared_ideal }) {
  const excess = s_squared - s_squared_ideal;
  // The usual rule of thumb: up to a tenth above S(S + 1) is harmless.
  const mixed = excess > 0.1 * Math.max(s_squared_ideal, 0.75);
  const ideal = `A pure spin state has ${s_squared_ideal}`;
  const note = excess < 5e-4 ? "A pure spin state." : mixed ? `${ideal}: higher spins are mixed in.` : `${ideal}: this is close.`;
  return { title: "⟨S²⟩", value: fixed(s_squared, 3), note, tone: mixed ? "warn" : "" };
}

function gap({ homo_lumo_gap, aufbau }) {
  return {
    title: "HOMO–LUMO gap",
    value: `${fixed(homo_lumo_gap * EV_PER_HARTREE, 2)} eV`,
    note: aufbau ? "The lowest orbitals are the occupied ones." : "An empty orbital lies below an occupied one.",
    tone: aufbau ? "" : "warn",
  };
}
