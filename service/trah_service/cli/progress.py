"""Live progress on a terminal; in a pipe, the same lines and nothing else."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from trah_schemas import iteration_table, milestones
from trah_schemas.report import Iteration, Milestone
from trah_service.cli.terminal import printable

_SILENCE_SECONDS = 15


class Display:
    """Lines that stay, above one that says what goes on now. With `total`, that one has a progress bar.

    Unless `verbose`, a further start of a search takes one line, and so does each geometry of a job with many.
    """

    def __init__(self, activity: str, *, total: int | None = None, quiet: bool = False, verbose: bool = False) -> None:
        self._quiet, self._verbose = quiet, verbose
        self.has_many_calculations = False
        self.on_milestone: Callable[[Milestone], None] = lambda milestone: None
        self._iterations, self._header = 0, ""
        self._start: int | None = None
        self._has_told_needs, self._last_line = False, time.monotonic()
        self._console = Console(file=sys.stdout, force_terminal=sys.stdout.isatty(), markup=False, highlight=False)
        bar = [BarColumn(), MofNCompleteColumn()] if total else []
        self._progress = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            *bar,
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self._task = self._progress.add_task(activity, total=total)
        self._live = self._console.is_interactive and not quiet

    def __enter__(self) -> Self:
        if self._live:
            self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._progress.stop()

    def activity(self, text: str) -> None:
        self._progress.update(self._task, description=text)

    def progress(self, text: str) -> None:
        """What the job needs is told once, and stays. A pipe gets the rest only after a long silence."""
        self.activity(text)
        if not self._has_told_needs and (place := text.find("needs about")) >= 0:
            self._has_told_needs = True
            self.line(text[place:])
        elif not self._live and time.monotonic() - self._last_line > _SILENCE_SECONDS:
            self.line(text)

    def advance(self) -> None:
        self._progress.advance(self._task)

    def line(self, text: str, style: str | None = None) -> None:
        self._last_line = time.monotonic()
        if not self._quiet:
            self._console.print(printable(text), style=style, emoji=False, soft_wrap=True)

    def iteration(self, row: Iteration) -> None:
        if row.milestone:
            self.has_many_calculations = True
            self.on_milestone(row.milestone)
            self._under(milestones.HEADER, milestones.format_milestone(row.milestone))
            return
        self.activity("running")
        if self._verbose or not (row.start or self.has_many_calculations):
            text = iteration_table.format_iteration(self._iterations, row)
            self._under(iteration_table.HEADER, text, None if row.accepted else "dim")
        elif row.start and row.start != self._start:
            self.line(f"      {row.note}", "dim")
        self._iterations, self._start = self._iterations + 1, row.start

    def _under(self, header: str, text: str, style: str | None = None) -> None:
        if header != self._header:
            self.line(f"\n{header}", "bold")
        self._header = header
        self.line(text, style)
