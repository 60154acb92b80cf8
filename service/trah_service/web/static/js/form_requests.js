// From a draft to a job. The service reads the text (POST /v1/read), so it means the same as on the command line.

import { call, Refusal } from "./api.js";
import { Draft } from "./form_state.js";
import { described, elementOf, fieldsOf, partsOf } from "./job_input.js";

async function read(draft, query, signal) {
  const response = await call("v1/read", { method: "POST", query, body: draft.bytes ?? draft.text, type: "application/octet-stream", signal });
  return response.text().catch(() => Promise.reject(new Refusal("The service's answer broke off.", 0)));
}

function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error("The job holds a number that is not finite.");
  }
}

async function readWith(draft, needsChoices, signal) {
  const options = draft.textOptions(needsChoices);
  let job;
  let unsaid = {};
  try {
    job = parsed(await read(draft, options, signal));
  } catch (error) {
    if (!error.message.includes("holds only a molecule")) throw error;
    // A bare molecule is read only with some method and basis, which are dropped.
    job = parsed(await read(draft, [...options, ["method", "?"], ["basis", "?"]], signal));
    unsaid = { method: null, basis: null };
  }
  if (draft.scansFrames && !job.scan?.geometries) throw new Error("scan: only an XYZ file has frames");
  const fields = { ...fieldsOf(job), ...unsaid };
  const symbols = [partsOf(job).molecule.symbols ?? []].flat().map(elementOf);
  return { options, needsChoices, fields, symbols, summary: described(job), circumstances: new Draft().circumstances };
}

/** What cannot be understood, such as a comment line or a method, is no fault once the user has given another. */
const readAlone = (draft, signal) =>
  readWith(draft, false, signal).catch((error) => {
    if (error.status !== 422 || !draft.choices.length) throw error;
    return readWith(draft, true, signal);
  });

/** For `Draft.reading`: the fields that the text alone has, and its keywords and notes under the user's choices. */
export async function readText(given, signal) {
  const draft = given.copy({ reading: given.found ? given.reading : await readAlone(given, signal) });
  if (draft.isRead) return draft.reading;
  const job = parsed(await read(draft, draft.keywordOptions(), signal));
  const fields = { ...draft.found, keywords: fieldsOf(job).keywords };
  return { ...draft.reading, fields, summary: described(job), circumstances: draft.circumstances };
}

/** The job, as JSON, of a draft whose text has been read. */
export const jobOf = (draft, signal) => read(draft, draft.jobOptions(), signal);
