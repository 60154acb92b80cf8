// The energies of a series, as a plot and a table. Choosing a row shows its geometry.

import { byId, html, plotWidth, svg, table } from "./dom.js";
import { dotted, fixed, KCAL_PER_HARTREE, rounded } from "./format.js";
import { ticks } from "./levels.js";

const [HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [300, 64, 30, 26, 40];
const LETTER_WIDTH = 8;

const isDoubtful = ({ verdict }) => ["warn", "bad"].includes(verdict?.tone);
export const placeOf = (row) => row.label ?? rounded(row.value);

function plot({ axis, rows, isLadder }, choose) {
  const WIDTH = plotWidth();
  const found = rows.filter(({ kcal }) => kcal != null).sort((a, b) => a.value - b.value);
  const [first, last] = [Math.min, Math.max].map((end) => end(...rows.map(({ value }) => value)));
  const margin = isLadder || first === last ? 1 : 0;
  const high = Math.max(0.05, ...found.map(({ kcal }) => kcal));
  const x = (value) => LEFT + ((value - first + margin) / (last - first + 2 * margin)) * (WIDTH - LEFT - RIGHT);
  const y = (kcal) => TOP + (1 - kcal / high) * (HEIGHT - TOP - BOTTOM);
  const label = (left, height, anchor, text) => svg("text", { x: left, y: height, "text-anchor": anchor }, `${text}`);
  const line = (style, x1, x2, y1, y2) => svg("line", { class: style, x1, x2, y1, y2 });
  const ring = (style, r, { value, kcal }, more = {}) => svg("circle", { class: style, cx: x(value), cy: y(kcal), r, ...more });
  const between = (n) => x((rows[n - 1].value + rows[n].value) / 2);
  const reach = Math.min(24, WIDTH / 4 / rows.length);
  const labels = (WIDTH - LEFT - RIGHT) / (LETTER_WIDTH * (2 + Math.max(...rows.map((row) => `${placeOf(row)}`.length))));
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `Energy against ${axis}; the table below has the numbers` },
    label(LEFT - 8, 12, "end", "kcal/mol"),
    label((LEFT + WIDTH) / 2, HEIGHT - 4, "middle", axis),
    ...ticks(0, high).flatMap((kcal) => [line("grid", LEFT, WIDTH - RIGHT, y(kcal), y(kcal)), label(LEFT - 8, y(kcal) + 4, "end", kcal)]),
    ...rows.filter((_, n) => n % Math.ceil(rows.length / labels) === 0).map((row) => label(x(row.value), HEIGHT - 22, "middle", placeOf(row))),
    ...rows.map(({ crossing }, n) => Boolean(crossing) && n > 0 && line("crossing", between(n), between(n), TOP, HEIGHT - BOTTOM)),
    !isLadder && svg("polyline", { class: "path", points: found.map(({ value, kcal }) => `${x(value)},${y(kcal)}`).join(" ") }),
    ...found.map((row) => (isLadder ? line("path", x(row.value) - reach, x(row.value) + reach, y(row.kcal), y(row.kcal)) : ring("dot", 3.5, row))),
    ...found.filter(isDoubtful).map((row) => ring("doubt", 8, row)),
    ...found.filter(({ molecule }) => molecule).map((row) => ring("target", 13, row, { "data-row": row.index, click: () => choose(row) })),
  );
}

function legend({ axis, rows }) {
  const lowest = rows.find(({ kcal }) => kcal === 0);
  return [
    lowest && `The lowest is at ${axis} = ${placeOf(lowest)}; the others are in kcal/mol above it.`,
    rows.some(({ crossing }) => crossing) && "At a dashed line the lowest state changes: the two sides are different electronic states.",
    rows.some(isDoubtful) && "A ring marks a verdict that warns.",
    rows.some(({ molecule }) => molecule) && "Choose a point or a row to see its geometry and spins.",
  ].filter(Boolean).join(" ");
}

/** Marks the row that is shown. */
export function markRow(index) {
  for (const each of byId("curve").querySelectorAll("[data-row]")) each.classList.toggle("chosen", each.dataset.row === `${index}`);
}

/** `choose` gets a row, with its `index`. */
export function drawCurve(series, choose) {
  byId("curve-card").hidden = !series;
  if (!series) return byId("curve").replaceChildren();
  const lowest = Math.min(...series.rows.map(({ energy }) => energy ?? Infinity));
  const rows = series.rows.map((row, index) => ({ ...row, index, kcal: row.energy == null ? null : (row.energy - lowest) * KCAL_PER_HARTREE }));
  const number = (value, digits) => (value != null ? fixed(value, digits) : "");
  const remark = ({ error, crossing, verdict, note }) => error ?? dotted(note, verdict?.headline, crossing && "another state");
  const place = (row) => (row.molecule ? html("button", { class: "link", "data-row": row.index, click: () => choose(row) }, `${placeOf(row)}`) : placeOf(row));
  const hasGibbs = rows.some(({ gibbs_energy }) => gibbs_energy != null);
  const cells = rows.map((row) => [
    place(row), number(row.energy, 8), number(row.kcal, 2), ...(hasGibbs ? [number(row.gibbs_energy, 6)] : []), number(row.s_squared, 3), remark(row),
  ]);
  const head = [series.axis, "Energy / Eh", "kcal/mol", ...(hasGibbs ? ["Gibbs / Eh"] : []), "⟨S²⟩", ""];
  byId("curve-title").textContent = series.title;
  byId("curve").replaceChildren(
    plot({ ...series, rows }, choose),
    html("p", { class: "hint" }, legend({ ...series, rows })),
    html("div", { class: "scroll", tabindex: 0 }, table(head, cells)),
  );
}
