// The energies of a scan, a ladder of spin states or an optimisation, as a plot and a table.

import { byId, html, svg, table } from "./dom.js";
import { dotted, fixed, KCAL_PER_HARTREE } from "./format.js";
import { ticks } from "./levels.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [640, 300, 64, 30, 26, 40];
const MOST_LABELS = 12;
const RING = "fill: none; stroke: var(--warn); stroke-width: 2";

const isDoubtful = ({ verdict }) => ["warn", "bad"].includes(verdict?.tone);

function seriesOf(result) {
  if (result.points) return { title: result.input_data?.irc ? "Reaction path" : "Scan", axis: result.coordinate, rows: result.points };
  if (result.states) {
    const rows = result.states.map((row) => ({ ...row, value: row.multiplicity }));
    return { title: "Spin states", axis: "multiplicity", rows, isLadder: true };
  }
  const energies = result.energies ?? result.trajectory_properties?.map((step) => step.return_energy);
  return energies?.length > 0 && { title: "Optimisation", axis: "step", rows: energies.map((energy, n) => ({ energy, value: n + 1 })) };
}

function plot({ axis, rows, isLadder }) {
  const found = rows.filter(({ kcal }) => kcal != null);
  const [first, last] = [Math.min, Math.max].map((end) => end(...rows.map(({ value }) => value)));
  const margin = isLadder || first === last ? 1 : 0;
  const high = Math.max(0.05, ...found.map(({ kcal }) => kcal));
  const x = (value) => LEFT + ((value - first + margin) / (last - first + 2 * margin)) * (WIDTH - LEFT - RIGHT);
  const y = (kcal) => TOP + (1 - kcal / high) * (HEIGHT - TOP - BOTTOM);
  const label = (left, height, anchor, text) => svg("text", { x: left, y: height, "text-anchor": anchor }, `${text}`);
  const line = (style, x1, x2, y1, y2) => svg("line", { class: style, x1, x2, y1, y2 });
  const between = (n) => x((rows[n - 1].value + rows[n].value) / 2);
  return svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `Energy against ${axis}; the table below has the numbers` },
    label(LEFT - 8, 12, "end", "kcal/mol"),
    label((LEFT + WIDTH) / 2, HEIGHT - 4, "middle", axis),
    ...ticks(0, high).flatMap((kcal) => [line("grid", LEFT, WIDTH - RIGHT, y(kcal), y(kcal)), label(LEFT - 8, y(kcal) + 4, "end", kcal)]),
    ...rows.filter((_, n) => n % Math.ceil(rows.length / MOST_LABELS) === 0).map(({ value }) => label(x(value), HEIGHT - 22, "middle", Number(value.toFixed(3)))),
    ...rows.map(({ crossing }, n) => Boolean(crossing) && n > 0 && line("crossing", between(n), between(n), TOP, HEIGHT - BOTTOM)),
    !isLadder && svg("polyline", { class: "path", points: found.map(({ value, kcal }) => `${x(value)},${y(kcal)}`).join(" ") }),
    ...found.map(({ value, kcal }) =>
      isLadder ? line("path", x(value) - 24, x(value) + 24, y(kcal), y(kcal)) : svg("circle", { cx: x(value), cy: y(kcal), r: 3.5 }),
    ),
    ...found.filter(isDoubtful).map(({ value, kcal }) => svg("circle", { cx: x(value), cy: y(kcal), r: 8, style: RING })),
  );
}

/** `verdicts` are those of a scan's or a ladder's rows. */
export function drawCurve(result, verdicts = []) {
  const series = result && seriesOf(result);
  byId("curve-card").hidden = !series;
  if (!series) return byId("curve").replaceChildren();
  const lowest = Math.min(...series.rows.map(({ energy }) => energy ?? Infinity));
  const rows = series.rows.map((row, n) => ({ ...row, verdict: verdicts[n], kcal: row.energy == null ? null : (row.energy - lowest) * KCAL_PER_HARTREE }));
  const number = (value, digits) => value != null ? fixed(value, digits) : "";
  const remark = ({ error, crossing, verdict }) => error ?? dotted(verdict?.headline, crossing && "another state");
  const cells = rows.map((row) => [row.value, number(row.energy, 8), number(row.kcal, 2), number(row.s_squared, 3), remark(row)]);
  byId("curve-title").textContent = series.title;
  byId("curve").replaceChildren(
    plot({ ...series, rows }),
    html("div", { class: "scroll", tabindex: 0 }, table([series.axis, "Energy / Eh", "kcal/mol", "⟨S²⟩", ""], cells)),
  );
}
