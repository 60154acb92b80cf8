"""The iterations as lines of text, for the log and for the command line."""

from __future__ import annotations

from trah_schemas.report import Iteration

HEADER = (
    f"{'iter':>4}  {'stage':<6} {'energy / Eh':>19} {'gradient':>9} {'radius':>8} {'step':>8} "
    f"{'ratio':>6} {'micro':>5} {'time/s':>7}"
)


def format_iteration(number: int, row: Iteration) -> str:
    """One line under `HEADER`."""
    ratio = None if row.ratio is None else max(-99.0, min(999.0, row.ratio))
    remarks = "; ".join(filter(None, [None if row.accepted else "rejected", row.note]))
    return (
        f"{number:>4}  {row.stage:<6} {row.energy:19.10f} {row.gradient_norm:9.2e} {_cell(row.trust_radius, 8, '.1e')} "
        f"{_cell(row.step_norm, 8, '.1e')} {_cell(ratio, 6, '.2f')} {_cell(len(row.micro_residuals) or None, 5, 'd')} "
        f"{row.seconds:7.2f}  {remarks}"
    ).rstrip()


def _cell(value: float | None, width: int, style: str) -> str:
    return " " * width if value is None else f"{value:{width}{style}}"
