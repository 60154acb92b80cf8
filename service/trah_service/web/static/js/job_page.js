// One job, from the queue to its result.

import { call, follow, get, jobPath, patiently, pause } from "./api.js";
import { drawConvergence } from "./convergence.js";
import { byId, download, html } from "./dom.js";
import { findings, progress } from "./findings.js";
import { badge, count, dotted, isDone, jobLevel, jobTitle, moment } from "./format.js";
import { drawLevels } from "./levels.js";
import { drawMolecule } from "./molecule.js";
import { startFrom } from "./new_job.js";

const FAILURES = {
  input_error: "The input cannot be run.",
  convergence_error: "It did not converge.",
  resource_error: "It ran out of time, memory or disk.",
};

const notice = (tone, text) => html("p", { class: `notice ${tone}` }, text);
const button = (label, click, style = "") => html("button", { class: style, click }, label);

function drawHead(job, molecule) {
  document.title = `${jobTitle(job)} · ${job.status} · trah`;
  byId("job-name").textContent = jobTitle(job);
  if (byId("job-status").textContent !== job.status) byId("job-status").replaceChildren(badge(job));
  const { molecular_charge: charge, molecular_multiplicity: multiplicity, comment } = molecule ?? {};
  byId("job-level").textContent = dotted(
    job.formula,
    job.method && `${jobLevel(job)} ${job.driver}`,
    charge != null && `charge ${charge}`,
    multiplicity != null && `multiplicity ${multiplicity}`,
    job.n_basis_functions && count(job.n_basis_functions, "basis function"),
    moment(job.created_at),
  );
  byId("job-comment").textContent = comment ?? "";
}

function drawFacts(facts) {
  const tile = ({ title, value, note, tone = "" }) =>
    html("div", { class: "card" }, html("dt", {}, title), html("dd", { class: `value ${tone}` }, value), html("dd", { class: "hint" }, note));
  byId("job-facts").replaceChildren(...facts.map(tile));
}

/** Stands in for the log, which comes with the result. */
function logLine(row, index) {
  const numbers = `${row.energy.toFixed(9).padStart(18)}  gradient ${row.gradient_norm.toExponential(2)}`;
  return `${String(index).padStart(4)}  ${row.stage.padEnd(6)}${numbers}  ${row.note ?? (row.accepted ? "" : "rejected")}`;
}

function drawRows(rows) {
  drawFacts(progress(rows, false));
  drawConvergence(rows);
  byId("log").textContent = rows.map(logLine).join("\n");
}

function drawResult(job, text, rows, input) {
  const result = JSON.parse(text);
  const { error } = result;
  const report = result.extras?.trah ?? error?.extras?.trah;
  const molecule = result.molecule ?? input.molecule;
  drawHead(job, molecule);
  // The report numbers the iterations as the log does; the events also hold those of interrupted attempts.
  drawConvergence(report?.iterations ?? rows);
  drawFacts(result.success ? findings(result, job) : progress(rows, true));
  drawMolecule(molecule, report);
  drawLevels(report?.frontier_orbitals, "This job has no orbitals to show.");

  // A failure's message may go on, after a blank line, with the log.
  const [reason, ...failedLog] = error?.error_message.split("\n\n") ?? [];
  const failure = error && [FAILURES[error.error_type], reason].filter(Boolean).join("\n");
  byId("job-notices").replaceChildren(
    ...(failure ? [notice(job.status === "cancelled" ? "warn" : "bad", failure)] : []),
    ...(report?.warnings ?? []).map((warning) => notice("warn", warning)),
  );
  const log = result.stdout || failedLog.join("\n\n") || [...rows.map(logLine), error?.extras?.log ?? []].flat().join("\n");
  byId("log").textContent = log || "There is no log.";

  const stem = jobTitle(job).replace(/[^\p{L}\p{N}_+-]+/gu, "_").slice(0, 60);
  const molden = Object.entries(result.native_files ?? {}).find(([name]) => name.endsWith("molden"))?.[1];
  byId("job-actions").querySelector(".danger")?.remove();
  byId("job-actions").append(
    ...(log ? [button("Download log", () => download(`${stem}.log`, log))] : []),
    ...(molden ? [button("Download orbitals", () => download(`${stem}.molden`, molden))] : []),
    button("Download result", () => download(`${stem}.result.json`, text), "primary"),
  );
}

async function cancel(id) {
  try {
    await call(`${jobPath(id)}/cancel`, { method: "POST" });
  } catch (error) {
    byId("job-notices").replaceChildren(notice("bad", `It could not be cancelled: ${error.message}`));
  }
}

function editAsNew(input) {
  startFrom(JSON.stringify(input, null, 1));
  location.hash = "#/";
}

async function present(id, signal) {
  const fetchText = (path) => patiently(async () => (await call(jobPath(id) + path, { signal })).text(), signal);
  const [job, inputText] = await Promise.all([fetchText("").then(JSON.parse), fetchText("/input")]);
  const input = parsedInput(inputText);
  byId("job-body").hidden = false;
  drawHead(job, input.molecule);
  drawRows([]);
  drawMolecule(null);
  drawMolecule(input.molecule);
  drawLevels(null, "They come with the result.");
  byId("job-actions").append(button("Edit as new job", () => editAsNew(input)));
  if (!isDone(job)) byId("job-actions").append(button("Cancel job", () => cancel(id), "danger"));

  // No event marks the way from the queue to a worker, or back.
  let ended = isDone(job);
  async function watchStatus() {
    for (await pause(0.5); !ended && !signal.aborted; await pause(1.5)) {
      const now = await get(jobPath(id), { signal }).catch(() => null);
      if (now && !ended && !signal.aborted) drawHead(now, input.molecule);
    }
  }
  watchStatus();

  const rows = [];
  const addRows = (more) => {
    rows.push(...more);
    drawRows(rows);
  };
  const finished = await follow(id, addRows, signal).finally(() => (ended = true));
  drawResult(finished, await fetchText("/result"), rows, input);
}

/** A refused item of a batch is kept as it was posted, and may be anything. */
function parsedInput(text) {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}

export async function showJob(id, signal) {
  for (const part of ["status", "level", "comment", "actions", "notices"]) byId(`job-${part}`).replaceChildren();
  byId("job-name").textContent = "Job";
  byId("job-body").hidden = true;
  try {
    await present(id, signal);
  } catch (error) {
    signal.throwIfAborted();
    const message = error.status === 404 ? "There is no such job. It may have been deleted." : error.message;
    byId("job-notices").replaceChildren(notice("bad", message));
  }
}
