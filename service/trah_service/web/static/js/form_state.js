// The form's one state. What it shows and what it sends both follow from it, so they cannot differ.

const KEPT = "trah-form";
// Longer values, such as orbitals, stay in the file and are shown by name.
const LONGEST_KEYWORD = 300;
const OF_THE_MOLECULE = ["charge", "multiplicity", "frame", "name", "driver", "task", "scan", "multiplicities"];
const DEFAULTS = { method: "b3lyp", basis: "def2-svp", driver: "energy", task: "single", orbitals: true };
const OF_THE_TASK = { single: ["driver"], optimize: ["frequencies"], scan: ["scan", "follow"], spins: ["multiplicities"] };

const fresh = () => ({
  text: "",
  // A file's own bytes are sent until its text is edited: what the browser shows of an odd encoding is only a guess.
  bytes: null,
  // Three layers: what the user set wins over what the text says, and that over the rest.
  typed: {},
  found: {},
  rest: { ...DEFAULTS },
  // The user's keyword lines, and the names of the text's own that were struck out.
  added: [],
  removed: [],
  submitted: false,
  // The request that has had no answer yet, and its idempotency key.
  pending: null,
});

export const state = { ...fresh(), ...JSON.parse(sessionStorage.getItem(KEPT)) };

export function save() {
  try {
    sessionStorage.setItem(KEPT, JSON.stringify({ ...state, bytes: null }));
  } catch {
    sessionStorage.removeItem(KEPT); // The text is above the browser's quota.
  }
}

export function forget() {
  Object.assign(state, fresh());
  sessionStorage.removeItem(KEPT);
}

/** What was typed for a job that has been sent goes with it. What was typed since is meant for the new text. */
export function replaceText(text, bytes = null, label = {}) {
  if (state.submitted) {
    for (const name of ["method", "basis"]) state.rest[name] = state.typed[name] || state.rest[name];
    for (const name of [...OF_THE_MOLECULE, "method", "basis"]) delete state.typed[name];
    state.added = [];
  }
  const { method, basis } = state.rest;
  Object.assign(state, { text, bytes, found: {}, removed: [], submitted: false, rest: { ...DEFAULTS, method, basis, ...label } });
}

/** The value when the user gives none. */
export const fallback = (name) => state.found[name] ?? state.rest[name] ?? "";
const isTyped = (name) => (state.typed[name] ?? "") !== "";
export const value = (name) => (isTyped(name) ? state.typed[name] : fallback(name));

const nameOf = (line) => line.split("=")[0].trim().toLowerCase();
const ownLines = () => state.found.keywords ?? state.rest.keywords ?? [];

export function keywordLine([name, given]) {
  const text = typeof given === "string" && /^(?!true$|false$|null$)[A-Za-z][\w*+(),-]*$/.test(given) ? given : JSON.stringify(given);
  return `${name}=${text.length > LONGEST_KEYWORD ? "(as in the file)" : text}`;
}
export const isShownWhole = (entry) => JSON.stringify(entry[1]).length <= LONGEST_KEYWORD;

export function keywordLines() {
  const hidden = [...state.removed, ...state.added.map(nameOf)];
  return [...ownLines().filter((line) => !hidden.includes(nameOf(line))), ...state.added];
}

export function setKeywords(text) {
  const lines = text.split("\n").map((line) => line.trim()).filter(Boolean);
  state.added = lines.filter((line) => !ownLines().includes(line));
  state.removed = ownLines().filter((line) => !lines.includes(line)).map(nameOf);
}

/** The options of POST /v1/read that make the text into the job that the form shows. */
export function readOptions() {
  const task = value("task");
  const changed = (name) => (isTyped(name) || state.found[name] == null ? String(value(name)).trim() : null);
  const names = ["method", "basis", "charge", "multiplicity", "frame", "name", ...OF_THE_TASK[task]];
  const [lines, inText] = [keywordLines(), state.found.keywords ?? []];
  const keepsOrbitals = value("orbitals") && (task === "single" || task === "optimize");
  return [
    ["task", task],
    ...names.map((name) => [name, changed(name)]),
    ["wavefunction", keepsOrbitals ? "orbitals_and_eigenvalues" : null],
    ...inText.filter((line) => !lines.includes(line)).map((line) => ["without", line.split("=")[0]]),
    ...lines.filter((line) => !inText.includes(line)).map((line) => ["keyword", line]),
  ];
}

export const queueOptions = () => ["queue", "priority", "time_limit"].map((name) => [name, String(value(name)).trim()]);
