// The form. The service reads the file (POST /v1/read), so it means the same here as on the command line.

import { call, get } from "./api.js";
import { byId, html, tell } from "./dom.js";
import { EXAMPLES } from "./examples.js";
import { count } from "./format.js";

const OPTIONS = ["method", "basis", "driver", "charge", "multiplicity", "frame", "name"];
const source = byId("source");

// A file's own bytes are sent until its text is edited: what the browser shows of an odd encoding is only a guess.
let fileBytes = null;
// Fields that the user has set since the text was replaced. A JSON job fills in the others.
const chosen = new Set();
let looking = new AbortController();
let typingPause;

const readFile = (query, signal) =>
  call("v1/read", { method: "POST", query, body: fileBytes ?? source.value, type: "application/octet-stream", signal });
const isJson = () => /^\s*(```\w*\s*)?[[{]/.test(source.value);
const options = (names) => names.map((name) => [name, byId(name).value.trim()]);

/** Replaces the form's content. */
export function startFrom(text, { bytes = null, ...fields } = {}) {
  // What was set for another molecule goes with it; what was set before the first file is meant for that file.
  if (source.value || !bytes) {
    chosen.clear();
    for (const name of ["charge", "multiplicity", "frame", "name", "keywords", "example"]) byId(name).value = "";
    byId("more").open = Boolean(fields.keywords);
  }
  for (const [name, value] of Object.entries(fields)) byId(name).value = value;
  source.value = text;
  fileBytes = bytes;
  if (!bytes) byId("file").value = "";
  look();
}

async function openFile(file) {
  try {
    const bytes = await file.arrayBuffer();
    const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[new Uint8Array(bytes.slice(0, 2)).join()];
    startFrom(new TextDecoder(encoding).decode(bytes), { bytes });
    if (!isJson()) byId("name").value ||= file.name.replace(/\.\w+$/, "");
  } catch {
    tell(byId("form-error"), `${file.name} cannot be opened. Is it a folder?`);
  }
}

/** Shows what the service makes of the text, and takes a JSON job's method, basis and driver into the form. */
async function look() {
  clearTimeout(typingPause);
  looking.abort();
  const { signal } = (looking = new AbortController());
  const summary = byId("source-summary");
  tell(byId("form-error"), null);
  summary.classList.remove("bad");
  if (!source.value.trim()) return tell(summary, null);
  // A bare molecule is read only with some method and basis; the mark tells ours from the file's own.
  const bare = [["method", "?"], ["basis", "?"], ...options(["frame", "charge", "multiplicity"])];
  const read = async (query) => (await readFile(query, signal)).json();
  try {
    const job = await (isJson() ? read([]).catch(() => read(bare)) : read(bare));
    signal.throwIfAborted();
    adopt(job);
  } catch (error) {
    if (signal.aborted) return;
    tell(summary, error instanceof SyntaxError ? "The job holds a number that is not finite." : error.message);
    summary.classList.add("bad");
    if (error.message.includes("frame")) byId("more").open = true;
  }
}

function adopt(job) {
  const { model, driver } = job.specification ?? job;
  const molecule = job.molecule ?? {};
  if (model?.method !== "?") {
    for (const [name, value] of Object.entries({ method: model?.method, basis: model?.basis, driver })) {
      if (!chosen.has(name)) byId(name).value = typeof value === "string" ? value : "";
    }
  }
  byId("charge").placeholder = molecule.molecular_charge ?? 0;
  byId("multiplicity").placeholder = molecule.molecular_multiplicity ?? "lowest";
  const symbols = Array.isArray(molecule.symbols) ? molecule.symbols : [];
  const numbers = new Map();
  for (const symbol of symbols) numbers.set(symbol, (numbers.get(symbol) ?? 0) + 1);
  const composition = [...numbers].map(([symbol, number]) => `${number} ${symbol}`).join(", ");
  tell(byId("source-summary"), `${count(symbols.length, "atom")}: ${composition}`);
}

async function submit(event) {
  event.preventDefault();
  byId("submit").disabled = true;
  try {
    await look(); // or a job pasted a moment ago would go out with the last one's method
    const keywords = byId("keywords").value.split("\n").map((line) => ["keyword", line.trim()]);
    const read = await readFile([...options(OPTIONS), ...keywords]);
    const job = await get("v1/jobs", { method: "POST", body: await read.text() });
    location.hash = `#/jobs/${job.id}`;
  } catch (error) {
    tell(byId("form-error"), error.message);
  } finally {
    byId("submit").disabled = false;
  }
}

byId("new-job").addEventListener("submit", submit);
for (const name of OPTIONS) byId(name).addEventListener("input", () => chosen.add(name));
byId("frame").addEventListener("input", look);
source.addEventListener("input", () => {
  fileBytes = null;
  byId("example").value = "";
  if (!chosen.has("name")) byId("name").value = ""; // it was the example's or the file's
  clearTimeout(typingPause);
  typingPause = setTimeout(look, 300);
});
// Text pasted over all of the old is another molecule, to which the old name, charge and spin do not belong.
source.addEventListener("paste", (event) => {
  if (!source.value || source.selectionEnd - source.selectionStart < source.value.length) return;
  event.preventDefault();
  startFrom(event.clipboardData.getData("text/plain"));
});

byId("example").append(...EXAMPLES.map(({ name }) => html("option", {}, name)));
byId("example").addEventListener("change", ({ target }) => {
  const { xyz, ...fields } = EXAMPLES.find(({ name }) => name === target.value) ?? {};
  if (xyz) startFrom(xyz, { ...fields, driver: "energy", example: fields.name });
});

byId("file").addEventListener("change", ({ target }) => target.files.length && openFile(target.files[0]));
// On the whole window: a file dropped beside the box would otherwise replace the page.
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", () => document.body.classList.remove("dropping"));
addEventListener("drop", (event) => {
  const { files } = event.dataTransfer;
  if (!files.length) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  location.hash = "#/";
  if (files.length === 1) openFile(files[0]);
  else tell(byId("form-error"), "Drop one file at a time. On the command line, trah submit takes many.");
});
