// The form. The service reads the file (POST /v1/read), so it means the same here as on the command line.

import { call, get } from "./api.js";
import { byId, html, tell } from "./dom.js";
import { EXAMPLES } from "./examples.js";
import * as form from "./form_state.js";
import { count } from "./format.js";
import { asJson, asXyz, elementOf, fieldsOf, partsOf } from "./job_input.js";

const { state } = form;
const FILLED = ["method", "basis", "name", "driver", "task", "scan", "multiplicities", "frame", "queue", "priority", "time_limit"];
// The text's own value is shown in grey until the user gives another.
const GREYED = { charge: "0", multiplicity: "lowest" };
const TICKED = ["frequencies", "follow", "orbitals"];
const HINTS = { basis: "as in the file", name: "optional", scan: "0 1 1.5:3.5:11, or frames", multiplicities: "2,4,6" };
const source = byId("source");
let looking = new AbortController();
let typingPause;

const readFile = (query, signal) =>
  call("v1/read", { method: "POST", query, body: state.bytes ?? state.text, type: "application/octet-stream", signal });

/** `editing` is the field under the user's hands, which is left as typed. */
function draw(editing = null) {
  const show = (name, text) => name !== editing && byId(name).value !== String(text) && (byId(name).value = text);
  show("source", state.text);
  show("example", state.rest.example ?? "");
  show("keywords", form.keywordLines().join("\n"));
  for (const name of FILLED) show(name, state.typed[name] ?? form.fallback(name));
  for (const name of ["method", ...Object.keys(HINTS)]) byId(name).placeholder = form.fallback(name) || (HINTS[name] ?? "");
  for (const [name, otherwise] of Object.entries(GREYED)) {
    show(name, state.typed[name] ?? "");
    byId(name).placeholder = state.found[name] ?? otherwise;
  }
  if (state.found.orbitals != null) delete state.typed.orbitals;
  byId("orbitals").disabled = state.found.orbitals != null;
  for (const name of TICKED) byId(name).checked = Boolean(form.value(name));
  for (const label of document.querySelectorAll("[data-task]")) label.hidden = !label.dataset.task.includes(form.value("task"));
  const folded = [...form.keywordLines(), ...["frame", "queue", "priority", "time_limit"].map(form.value)];
  if (!editing && (folded.some(Boolean) || form.value("driver") !== "energy")) byId("more").open = true;
  form.save();
}

function replaceText(...content) {
  form.replaceText(...content);
  draw();
  look();
}

export function clearForm() {
  looking.abort();
  form.forget();
  draw();
  form.forget(); // and the copy that drawing has saved
  for (const name of ["source-summary", "form-error"]) tell(byId(name), null);
  byId("more").open = false;
}

export function editAsNew(input, { queue, priority, time_limit }) {
  const [xyz, { keywords, ...fields }] = [asXyz(input), fieldsOf(input)];
  form.forget();
  const typed = { queue: queue === "default" ? null : queue, priority: priority || null, time_limit, ...(xyz && fields) };
  state.typed = Object.fromEntries(Object.entries(typed).filter(([, given]) => given != null));
  state.added = xyz ? keywords : [];
  replaceText(xyz ?? asJson(input));
  state.submitted = true;
}

async function openFile(file) {
  try {
    const bytes = await file.arrayBuffer();
    const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[new Uint8Array(bytes.slice(0, 2)).join()];
    replaceText(new TextDecoder(encoding).decode(bytes), bytes, { name: file.name.replace(/\.\w+$/, "") });
  } catch {
    tell(byId("form-error"), `${file.name} cannot be opened. Is it a folder?`);
  }
}

/** The job as the text alone has it. A bare molecule is read only with some method and basis, which are dropped. */
async function jobInText(signal) {
  const read = async (...query) => (await readFile([["frame", form.value("frame")], ...query], signal)).json();
  const frames = form.value("task") === "scan" && form.value("scan") === "frames" ? [["task", "scan"], ["scan", "frames"]] : [];
  const stated = async (...query) => {
    try {
      return await read(...frames, ...query);
    } catch (error) {
      if (!error.message.includes("holds only a molecule")) throw error;
      return { molecule: (await read(...frames, ...query, ["method", "?"], ["basis", "?"])).molecule };
    }
  };
  // A comment line that cannot be understood is no fault once the user has given both numbers.
  return stated().catch((error) => {
    const numbers = Object.keys(GREYED).map((name) => [name, state.typed[name]]);
    if (signal.aborted || numbers.every(([, typed]) => (typed ?? "") === "")) throw error;
    return stated(...numbers);
  });
}

/** Shows what the service makes of the text. Returns what is wrong with it, if anything. */
async function look(editing = null) {
  clearTimeout(typingPause);
  looking.abort();
  const { signal } = (looking = new AbortController());
  const summary = byId("source-summary");
  tell(byId("form-error"), null);
  let [found, message, fault] = [{}, null, null];
  try {
    const job = state.text.trim() && (await jobInText(signal));
    if (job) [found, message] = [fieldsOf(job), described(job)];
    if (job && !partsOf(job).specification.model) delete found.keywords;
  } catch (error) {
    message = fault = error instanceof SyntaxError ? "The job holds a number that is not finite." : error.message;
  }
  if (signal.aborted) return "The text has changed meanwhile.";
  state.found = found;
  tell(summary, message);
  summary.classList.toggle("bad", Boolean(fault));
  if (fault?.includes("frame")) byId("more").open = true;
  draw(editing ?? (document.activeElement === byId("keywords") && !found.keywords?.length ? "keywords" : null));
  return fault;
}

function described(job) {
  const { molecule, specification } = partsOf(job);
  const symbols = Array.isArray(molecule.symbols) ? molecule.symbols.map(elementOf) : [];
  const composition = [...new Set(symbols)].map((symbol) => `${symbols.filter((s) => s === symbol).length} ${symbol}`);
  return [`${count(symbols.length, "atom")}: ${composition.join(", ")}`, specification.extras?.input_notes ?? []].flat().join(". ");
}

async function submit(event) {
  event.preventDefault();
  byId("submit").disabled = true;
  try {
    const fault = await look(); // or a job pasted a moment ago would go out with the last one's method
    if (fault) throw new Error(fault);
    const [body, query] = [await (await readFile(form.readOptions())).text(), form.queueOptions()];
    // The same request goes out under the same key until it is answered, so a lost answer makes no second job.
    const request = JSON.stringify([query, body]);
    if (state.pending?.request !== request) state.pending = { request, key: crypto.getRandomValues(new Uint32Array(4)).join("-") };
    form.save();
    const job = await get("v1/jobs", { method: "POST", query, body, key: state.pending.key });
    Object.assign(state, { pending: null, submitted: true });
    form.save();
    location.hash = `#/jobs/${job.id}`;
  } catch (error) {
    tell(byId("form-error"), error.message);
  } finally {
    byId("submit").disabled = false;
  }
}

function lookSoon(editing) {
  clearTimeout(typingPause);
  typingPause = setTimeout(() => look(document.activeElement === byId(editing) && editing !== "source" ? editing : null), 300);
}

byId("new-job").addEventListener("submit", submit);
for (const name of [...FILLED, ...Object.keys(GREYED), ...TICKED]) {
  byId(name).addEventListener("input", ({ target }) => {
    state.typed[name] = TICKED.includes(name) ? target.checked : target.value;
    if (name in GREYED) state.submitted = false;
    draw(name);
    if (["frame", "scan", "task", ...Object.keys(GREYED)].includes(name)) lookSoon(name);
  });
}
byId("keywords").addEventListener("input", ({ target }) => {
  form.setKeywords(target.value);
  draw("keywords");
});
source.addEventListener("input", () => {
  Object.assign(state, { text: source.value, bytes: null });
  // The name was the example's or the file's.
  for (const name of ["example", "name"]) delete state.rest[name];
  draw("source");
  lookSoon("source");
});
// Text pasted over all of the old is another molecule.
source.addEventListener("paste", (event) => {
  if (!source.value || source.selectionEnd - source.selectionStart < source.value.length) return;
  event.preventDefault();
  replaceText(event.clipboardData.getData("text/plain"));
});

byId("example").append(...EXAMPLES.map(({ name }) => html("option", {}, name)));
byId("example").addEventListener("change", ({ target }) => {
  const { xyz, keywords, ...fields } = EXAMPLES.find(({ name }) => name === target.value) ?? {};
  state.submitted ||= Boolean(xyz);
  if (xyz) replaceText(xyz, null, { ...fields, example: fields.name, keywords: keywords ? [keywords] : [] });
});

byId("file").addEventListener("change", async ({ target }) => {
  if (target.files.length) await openFile(target.files[0]);
  target.value = ""; // or choosing the same file again, after a change on disk, would do nothing
});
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
  location.hash = "#/new";
  if (files.length === 1) openFile(files[0]);
  else tell(byId("form-error"), "Drop one file at a time. On the command line, trah submit takes many.");
});

export function resumeForm() {
  draw();
  if (state.text) look();
}
