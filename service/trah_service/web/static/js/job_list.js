// The list of jobs, kept fresh while it is in view.

import { get, jobPath, patiently, pause } from "./api.js";
import { clearComparison, tickBox } from "./compare.js";
import { byId, html, tell } from "./dom.js";
import { badge, dotted, fixed, isDone, jobLevel, jobState, jobTask, jobTitle, moment, scientific } from "./format.js";

const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];
const PAGE = 25;
const MOST_A_REQUEST = 1000;
const searched = () => byId("search").value.trim();

let status = "";
let pages = 1;
let filterChanged = () => {};
let rows = new Map();
let isAsking = false;

const chips = ["", ...STATUSES].map((value) =>
  html("button", { value, "aria-pressed": value === status, click: () => chooseStatus(value) }, value || "all"),
);
byId("status-filter").append(...chips);

function chooseStatus(value) {
  status = value;
  for (const chip of chips) chip.setAttribute("aria-pressed", chip.value === status);
  showPages(1);
}

function showPages(number) {
  pages = number;
  filterChanged();
}

byId("search").addEventListener("input", () => showPages(1));
byId("older").addEventListener("click", () => showPages(pages + 1));

async function load(signal) {
  const jobs = [];
  const filter = [["status", status], ["search", searched()]];
  let page = { next_cursor: "" };
  while (page.next_cursor !== null && jobs.length < pages * PAGE) {
    const limit = Math.min(MOST_A_REQUEST, pages * PAGE - jobs.length);
    page = await get("v1/jobs", { query: [...filter, ["limit", limit], ["cursor", page.next_cursor]], signal });
    jobs.push(...page.jobs);
  }
  return { jobs, counts: page.counts, more: page.next_cursor !== null };
}

function outcome(job) {
  if (job.energy != null) return `${fixed(job.energy, 6)} Eh`;
  if (job.error) return job.error.error_message;
  if (job.unserved) return "No worker serves its queue";
  if (job.activity) return job.activity;
  const latest = job.latest_iteration;
  return latest ? `gradient ${scientific(latest.gradient_norm)}` : "";
}

function fill(link, job, verdict) {
  const words = verdict && html("span", { style: `color: var(--${verdict.tone}, inherit)` }, verdict.headline, " · ");
  const twoLines = (first, second, style = "") =>
    html("span", { class: style }, first, html("span", { class: "hint" }, ...[second].flat()));
  link.replaceChildren(
    twoLines(html("strong", {}, jobTitle(job)), dotted(job.formula, jobState(job), jobLevel(job), jobTask(job))),
    twoLines(html("span", {}, outcome(job)), [words, moment(job.created_at)], "outcome"),
    badge(job),
  );
}

function draw({ jobs, counts, more }) {
  const total = STATUSES.reduce((sum, name) => sum + counts[name], 0);
  for (const chip of chips) chip.textContent = `${chip.value || "all"} ${counts[chip.value] ?? total}`;

  // Rows are mended in place, so that a refresh takes neither the keyboard's focus nor a click under way.
  const list = byId("job-list");
  const kept = new Map(jobs.map(({ id }) => [id, rows.get(id) ?? { item: html("li", {}, html("a", { href: `#/jobs/${id}` }), tickBox(id)) }]));
  for (const [id, { item }] of rows) if (!kept.has(id)) item.remove();
  jobs.forEach((job, place) => {
    const row = kept.get(job.id);
    if (row.shows !== JSON.stringify(job)) fill(row.item.firstChild, job, row.verdict);
    row.shows = JSON.stringify(job);
    row.job = job;
    Object.assign(row.item.lastChild, { disabled: !isDone(job), ariaLabel: `Compare ${jobTitle(job)}` });
    if (list.children[place] !== row.item) list.insertBefore(row.item, list.children[place] ?? null);
  });
  rows = kept;

  const none = total ? "No job matches the filter." : "No jobs yet. Pick an example and submit it.";
  tell(byId("no-jobs"), jobs.length ? null : none);
  byId("older").hidden = !more;
}

/** The service reads a whole result for each, so they are asked for once, and one after another. */
async function addVerdicts(signal) {
  if (isAsking) return;
  isAsking = true;
  const lacks = ({ job, verdict }) => job.status === "succeeded" && verdict === undefined;
  for (let row; !signal.aborted && (row = [...rows.values()].find(lacks)); ) {
    row.verdict = await get(`${jobPath(row.job.id)}/verdict`, { signal }).catch((error) => (error.passing === false ? null : undefined));
    if (row.verdict === undefined) break;
    if (row.verdict) fill(row.item.firstChild, row.job, row.verdict);
  }
  isAsking = false;
}

export function clearJobs() {
  clearComparison();
  rows = new Map();
  byId("job-list").replaceChildren();
  byId("search").value = "";
  chooseStatus("");
}

export async function watchJobs(signal) {
  for (;;) {
    const changed = new Promise((resolve) => (filterChanged = resolve));
    if (!document.hidden) draw(await patiently(() => load(signal), signal));
    addVerdicts(signal);
    await Promise.race([changed, pause(searched() ? 6 : 2)]);
    signal.throwIfAborted();
  }
}
