// The live convergence plot, drawn by uPlot.

import { byId, colour, html, onThemeChange } from "./dom.js";
import { scientific } from "./format.js";

const HEIGHT = 270;
const ENERGY_FLOOR = 1e-12;
const box = byId("convergence");
let plot = null;
let shown = [];

function columns(rows) {
  // The model's energies have another zero than the exact ones.
  const kind = (row) => (row.stage === "model" ? "model" : "exact");
  const lowest = {};
  for (const row of rows) lowest[kind(row)] = Math.min(row.energy, lowest[kind(row)] ?? Infinity);
  const above = (floor, value) => (value > floor ? value : null);
  // uPlot breaks a line at null, and draws on past undefined.
  return [
    rows.map((_, index) => index),
    rows.map((row) => (row.accepted ? above(0, row.gradient_norm) : null)),
    rows.map((row) => (row.accepted ? above(ENERGY_FLOOR, row.energy - lowest[kind(row)]) : undefined)),
    rows.map((row) => above(0, row.trust_radius)),
    rows.map((row) => (row.accepted ? null : above(0, row.gradient_norm))),
  ];
}

const decade = (value) => `10${[...String(Math.round(Math.log10(value)))].map((c) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[c] ?? "⁻").join("")}`;

function decades(_plot, _axis, min, max) {
  const [low, high] = [min, max].map((value) => Math.round(Math.log10(value)));
  const step = Math.ceil((high - low) / 7) || 1;
  return Array.from({ length: Math.floor((high - low) / step) + 1 }, (_, n) => 10 ** (high - n * step)).reverse();
}

function settings() {
  const series = (label, name, more = {}) => ({
    label,
    stroke: colour(name),
    width: 2,
    spanGaps: true,
    points: { show: true, size: 5, fill: colour(name) },
    value: (_plot, value) => (value == null ? "" : scientific(value)),
    ...more,
  });
  const axis = { stroke: colour("muted"), grid: { stroke: colour("line"), width: 1 }, ticks: { show: false } };
  const wholeDecades = (_plot, min, max) => [
    10 ** Math.floor(Math.log10(min ?? 1e-6)),
    10 ** (Math.floor(Math.log10(max ?? 0.1)) + 1),
  ];
  return {
    width: box.clientWidth,
    height: HEIGHT,
    cursor: { drag: { x: false }, y: false },
    scales: { x: { time: false, range: (_plot, _min, max) => [-0.5, Math.max(max, 5) + 0.5] }, y: { distr: 3, range: wholeDecades } },
    axes: [
      { ...axis, size: 30, incrs: [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 5000, 50000] },
      { ...axis, splits: decades, filter: (_plot, splits) => splits, values: (_plot, splits) => splits.map(decade) },
    ],
    series: [
      { label: "iteration", value: (_plot, value) => `${value ?? ""}` },
      series("gradient norm", "accent"),
      series("energy above the lowest / Eh", "energy", { spanGaps: false }),
      series("trust radius", "muted", { width: 1, dash: [4, 4], points: { show: false } }),
      series("rejected step", "bad", { paths: () => null, points: { show: true, size: 7, width: 2, fill: colour("card") } }),
    ],
  };
}

function clear() {
  plot?.destroy();
  plot = null;
  box.replaceChildren();
}

export function drawConvergence(rows) {
  shown = rows;
  if (!rows.length) {
    clear();
    box.append(html("p", { class: "empty" }, "No iterations to show."));
  } else if (plot) {
    plot.setData(columns(rows));
  } else {
    clear();
    plot = new uPlot(settings(), columns(rows), box);
  }
  const steps = rows.filter(({ step_norm }) => step_norm != null);
  const onModel = steps.filter((row) => row.stage === "model").length;
  const note = `${onModel} of ${steps.length} iterations ran on a cheap model, which only guides the search.`;
  byId("convergence-note").textContent = onModel ? note : "";
}

new ResizeObserver(() => box.clientWidth && plot?.setSize({ width: box.clientWidth, height: HEIGHT })).observe(box);
onThemeChange(() => {
  clear();
  drawConvergence(shown);
});
