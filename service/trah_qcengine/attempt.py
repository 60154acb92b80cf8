"""What the calculations of one job share: who listens, and what an interrupted attempt had finished.

A job of many calculations resumes by running again from its start, with each finished calculation read from a journal.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from trah_core.solution import OccupiedOrbitals
from trah_qcengine.checkpoint import Entry, read_checkpoint, read_journal, write_checkpoint
from trah_qcengine.input.plan import Plan
from trah_qcengine.resources import Resources
from trah_schemas.report import Iteration


def _nobody(*_: object) -> None:
    pass


@dataclass(frozen=True)
class Listeners:
    iteration: Callable[[Iteration], None] = _nobody
    progress: Callable[[str], None] = _nobody
    checkpoint: Callable[[Callable[[], bytes]], None] = _nobody
    resumed: Callable[[], None] = _nobody


class Attempt:
    def __init__(
        self, resources: Resources, listeners: Listeners | None = None, checkpoint: bytes | None = None
    ) -> None:
        self.resources, self.listeners = resources, listeners or Listeners()
        self._checkpoint, self._earlier = checkpoint, read_journal(checkpoint) if checkpoint else []
        self._journal: list[Entry] = []
        self._latest: OccupiedOrbitals | None = None
        self._label, self._is_new = "", False

    def resumed_orbitals(self, plan: Plan) -> OccupiedOrbitals | None:
        """Of a single calculation. Orbitals alone cannot say which state of several they were on the way to."""
        found = read_checkpoint(self._checkpoint, plan.mol) if self._checkpoint else None
        if not found or plan.keywords.target_state or (plan.keywords.broken_symmetry and not found.searches):
            return None
        self.listeners.resumed()
        return found

    def on_iteration(self, row: Iteration, orbitals: OccupiedOrbitals) -> None:
        if self._is_new:
            row, self._is_new = row.model_copy(update={"note": f"{self._label}: {row.note}"}), False
        self.listeners.iteration(row)
        if not self._label:
            self._latest = orbitals
            self._offer_checkpoint()

    def on_progress(self, activity: str) -> None:
        self.listeners.progress(f"{self._label}: {activity}" if self._label else activity)

    def begin(self, label: str) -> None:
        """Names the calculation that follows, of many."""
        self._label, self._is_new = label, True

    def recall(self, name: str, compute: Callable[[], Entry], fits: Callable[[Entry], bool] = bool) -> Entry:
        """The next entry of the journal if it has that name and fits; else a new one."""
        if self._earlier and self._earlier[0].name == name and fits(self._earlier[0]):
            self.listeners.resumed()
            self._journal.append(self._earlier.pop(0))
        else:
            self._earlier = []
            self.begin(name)
            self.listeners.progress(name)
            entry = compute()  # First, since it may replace the journal.
            self._journal.append(entry)
            self._offer_checkpoint()
        return self._journal[-1]

    def recall_value(self, name: str, compute: Callable[[], Any]) -> Any:
        return self.recall(name, lambda: Entry(name, compute())).value

    def forget_orbitals(self) -> None:
        """Of all entries so far."""
        self._journal = [entry._replace(orbitals=()) for entry in self._journal]

    def _offer_checkpoint(self) -> None:
        if not self._earlier:
            self.listeners.checkpoint(partial(write_checkpoint, self._latest, tuple(self._journal)))
