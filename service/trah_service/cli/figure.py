"""The figures of convergence and of energies."""

from __future__ import annotations

import math
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from pydantic import TypeAdapter, ValidationError

from trah_schemas.job_kinds import KCAL_PER_HARTREE, energies_of
from trah_schemas.report import Iteration
from trah_schemas.verdicts import table_of, table_verdict, verdict_of
from trah_service.reading import ReadError

# A result's report, a convergence error's report, and what the service keeps of a job that it ended.
_PLACES = (
    ("extras", "trah", "iterations"),
    ("error", "extras", "trah", "iterations"),
    ("error", "extras", "iterations"),
)
_ENERGY_FLOOR = 1e-12
_MARKERS = "osD^v"


def iterations_in(result: object) -> list[Iteration]:
    for place in _PLACES:
        found: Any = result
        for name in place:
            found = found.get(name) if isinstance(found, dict) else None
        if found:
            try:
                return TypeAdapter(list[Iteration]).validate_python(found)
            except ValidationError as error:
                fault = error.errors()[0]
                raise ReadError(".".join(map(str, (*place, *fault["loc"]))), fault["msg"]) from None
    raise ReadError("input", "it holds no iterations; give a result, as `trah run --output` or `trah submit` writes it")


def energy_errors(rows: list[Iteration]) -> list[float]:
    """Each energy above the lowest of its own kind: the model's energies have another zero than the exact ones."""
    lowest: dict[bool, float] = {}
    for row in rows:
        lowest[row.stage == "model"] = min(row.energy, lowest.get(row.stage == "model", row.energy))
    return [row.energy - lowest[row.stage == "model"] for row in rows]


def draw(traces: dict[str, list[Iteration]]) -> Figure:
    figure = Figure(figsize=(7, 8), layout="constrained")
    energy, gradient, radius = figure.subplots(3, sharex=True)
    legend = []
    for number, (label, rows) in enumerate(traces.items()):
        style: dict[str, Any] = {
            "color": f"C{number % 10}",
            "marker": _MARKERS[number // 10 % len(_MARKERS)],
            "markersize": 4,
        }
        _draw_trace(energy, rows, [error if error > _ENERGY_FLOOR else None for error in energy_errors(rows)], style)
        _draw_trace(gradient, rows, [row.gradient_norm for row in rows], style)
        _draw_trace(radius, rows, [row.trust_radius for row in rows], style)
        legend.append(Line2D([], [], label=label.replace("$", r"\$"), **style))
    every_row = [row for rows in traces.values() for row in rows]
    if any(row.stage == "model" for row in every_row):
        legend.append(Line2D([], [], label="on the model", color="grey", marker="o", mfc="white", linestyle=""))
    if not all(row.accepted for row in every_row):
        legend.append(Line2D([], [], label="rejected step", color="grey", marker="x", linestyle=""))

    labels = ("energy above the lowest / Eh", "gradient norm", "trust radius")
    for axes, label in zip((energy, gradient, radius), labels, strict=True):
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
        if axes is not radius and any(value > 0 for line in axes.lines for value in np.asarray(line.get_ydata())):
            axes.set_yscale("log")
    radius.set_ylim(bottom=0)
    figure.align_ylabels()
    radius.set_xlabel("iteration")
    radius.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(
        legend, [str(line.get_label()) for line in legend], loc="outside upper center", ncols=3, frameon=False
    )
    return figure


def has_energies(result: Any) -> bool:
    is_success = isinstance(result, dict) and result.get("success") is True
    return is_success and ("final_molecule" in result or str(result.get("schema_name")).startswith("trah_"))


def draw_energies(results: dict[str, Any]) -> Figure:
    """Curves and ladders, above the lowest energy of all. A curve is dotted across a crossing."""
    figure = Figure(figsize=(6, 4.2), layout="constrained")
    axes, lowest = figure.subplots(), min(min(energies_of(result)) for result in results.values())
    doubts: dict[str, list[tuple[float, float]]] = {}
    for number, (label, result) in enumerate(results.items()):
        rows, colour = result.get("points") or result.get("states"), f"C{number % 10}"
        heights = (np.array(energies_of(result)) - lowest) * KCAL_PER_HARTREE
        places = [row.get("value", row.get("multiplicity")) for row in rows] if rows else range(1, len(heights) + 1)
        marker: dict[str, Any] = (
            {"marker": "_", "markersize": 36, "markeredgewidth": 3} if "states" in result else {"marker": "o"}
        )
        axes.plot(places, heights, color=colour, linestyle="", label=label.replace("$", r"\$"), **marker)
        for index in range(1, len(heights) * ("states" not in result)):
            is_crossing = bool(rows and rows[index]["crossing"])
            axes.plot(
                places[index - 1 : index + 1], heights[index - 1 : index + 1], ":" if is_crossing else "-", color=colour
            )
            if is_crossing:
                axes.annotate(
                    "crossing", (np.mean(places[index - 1 : index + 1]), heights[index - 1 : index + 1].mean())
                )
        for index, headline in _doubts(result):
            doubts.setdefault(headline, []).append((places[index], heights[index]))
        if "states" in result:
            axes.set_xticks(places)
            axes.margins(0.2)
        across = "multiplicity" if "states" in result else result.get("coordinate", "step")
        axes.set_xlabel(across.replace("$", r"\$"))
    axes.set_ylabel("energy above the lowest / kcal/mol")
    axes.grid(alpha=0.3)
    for (headline, points), shape in zip(doubts.items(), cycle(_MARKERS)):
        axes.plot(*zip(*points, strict=True), shape, color="darkorange", mfc="none", markersize=13, label=headline)
    if len(results) > 1 or doubts:
        axes.legend()
    return figure


def _doubts(result: dict[str, Any]) -> list[tuple[int, str]]:
    """The points whose verdicts warn. An optimisation's is that of its last step."""
    verdicts = enumerate(table_verdict(result).rows) if table_of(result) else [(-1, verdict_of(result))]
    return [(index, each.headline) for index, each in verdicts if each and each.tone in ("warn", "bad")]


def _draw_trace(axes: Axes, rows: list[Iteration], values: list[float | None], style: dict[str, Any]) -> None:
    # A line breaks at NaN, which stands where a logarithmic axis has nothing to show.
    points = [(number, value or math.nan, row) for number, (value, row) in enumerate(zip(values, rows, strict=True))]

    def mark(chosen: list[tuple[int, float, Iteration]], **changes: Any) -> None:
        axes.plot([point[0] for point in chosen], [point[1] for point in chosen], **(style | changes))

    mark([point for point in points if point[2].accepted], linewidth=1.2)
    mark([point for point in points if point[2].accepted and point[2].stage == "model"], linestyle="", mfc="white")
    mark([point for point in points if not point[2].accepted], linestyle="", marker="x", markersize=6)
