// Signing in, and which view the address shows: `#/` or `#/jobs/ID`.

import { connection, get, patiently, pause, setToken, token } from "./api.js";
import { byId, tell } from "./dom.js";
import { count, dotted } from "./format.js";
import { clearJobs, watchJobs } from "./job_list.js";
import { clearJob, showJob } from "./job_page.js";
import { clearForm, resumeForm } from "./new_job.js";

let view = new AbortController();
let placeInList = 0;
const otherTabs = new BroadcastChannel(`trah:${location.pathname}`);

/** Ends whatever the last view was waiting for, and returns the new view's signal. */
function switchTo(id) {
  view.abort();
  view = new AbortController();
  for (const name of ["sign-in", "home", "job"]) byId(name).hidden = name !== id;
  document.title = "trah";
  return view.signal;
}

async function watchService(signal) {
  for (;;) {
    const info = await patiently(() => get("v1/info", { signal }), signal);
    const workers = info.workers ? count(info.workers, "worker") : "no workers";
    byId("service-state").textContent = dotted(info.tokens_required && info.owner, workers);
    byId("sign-out").hidden = !info.tokens_required;
    const unserved = info.queues.filter((queue) => queue.unserved);
    const waiting = unserved.map(({ name, queued }) => `No live worker serves the queue “${name}”: ${count(queued, "job")} waiting.`);
    tell(byId("unserved"), waiting.length ? [...waiting, "Tell whoever runs the service."].join(" ") : null);
    await pause(4);
  }
}

function route() {
  const id = location.hash.match(/^#\/jobs\/([\w-]+)$/)?.[1];
  const signal = switchTo(id ? "job" : "home");
  clearJob();
  for (const task of [watchService(signal), id ? showJob(id, signal) : watchJobs(signal)]) {
    task.catch((error) => signal.aborted || reportError(error));
  }
}

function askForToken(message) {
  setToken(null);
  switchTo("sign-in");
  clearJobs();
  clearJob();
  clearForm();
  byId("remember").checked = false;
  tell(byId("unserved"), null);
  byId("service-state").textContent = "";
  byId("sign-out").hidden = true;
  tell(byId("sign-in-error"), message);
  byId("token").focus();
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  const entered = byId("token").value.trim();
  if (!/^[ -~]+$/.test(entered)) return askForToken("A token holds only plain ASCII characters.");
  setToken(entered, byId("remember").checked);
  byId("token").value = "";
  route();
});

function signOut() {
  history.replaceState(null, "", "#/");
  askForToken();
}

byId("sign-out").addEventListener("click", () => {
  otherTabs.postMessage("sign out");
  signOut();
});
otherTabs.addEventListener("message", signOut);

connection.addEventListener("unauthorised", () => {
  if (byId("sign-in").hidden) askForToken(token() && "The service does not know that token.");
});
connection.addEventListener("offline", () => (byId("offline").hidden = false));
connection.addEventListener("online", () => (byId("offline").hidden = true));

addEventListener("hashchange", () => {
  if (!byId("home").hidden) placeInList = scrollY;
  route();
  const isHome = byId("job").hidden;
  byId(isHome ? "new-job-title" : "job-name").focus({ preventScroll: true });
  scrollTo(0, isHome && location.hash !== "#/new" ? placeInList : 0);
});
history.scrollRestoration = "manual";
resumeForm();
route();
