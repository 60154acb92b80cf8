"""The search for the lowest of several minima: many starts on the model, then the exact energy for what they found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from trah_core.converge.converger import Converger
from trah_core.converge.state import State
from trah_core.determinant.orbitals import Layout, Orbitals
from trah_core.solution import OccupiedOrbitals
from trah_core.strategies.confirmation import confirm
from trah_core.strategies.findings import Admits, Findings, Found, admit_all, restored
from trah_core.strategies.guesses import automatic_guess, first_orbitals, projected
from trah_core.strategies.guesses.varied import varied_start
from trah_core.strategies.when_to_search import sign_of_roughness, stopping_reason
from trah_schemas.report import Minimum, Search, SpinCoupling, TargetReport


@dataclass(frozen=True)
class SoughtState:
    """One state to find."""

    layout: Layout
    first: Callable[[], tuple[Orbitals, str]]
    """Makes the first start, and says what it is."""
    is_given: bool = False
    """That start is the user's, and may be converged already."""
    label: str = ""
    """Begins the notes in the trace."""
    admits: Admits = admit_all
    """If no state may be the answer, the first start's is."""

    @property
    def name(self) -> str:
        return f"{self.layout.reference} {self.layout.n_alpha}"


@dataclass(frozen=True)
class Outcome:
    state: State
    solutions: list[Minimum] | None = None
    search: Search | None = None
    coupling: SpinCoupling | None = None
    target: TargetReport | None = None
    warnings: list[str] = field(default_factory=list)


def usual_state(converger: Converger, layout: Layout, given: OccupiedOrbitals | None, label: str = "") -> SoughtState:
    """From the given orbitals, or else from the job's guess."""
    system, asked = converger.hierarchy.exact.system, converger.options.guess
    guess = automatic_guess(system) if asked == "auto" else asked

    def first() -> tuple[Orbitals, str]:
        if given is not None:
            return projected(system, given, layout), "the given orbitals"
        return first_orbitals(converger.hierarchy.cheapest, guess, layout), f"{guess} guess"

    return SoughtState(layout, first, given is not None, label)


def find_lowest(
    converger: Converger, sought: SoughtState, n_starts: int | str, resumed: OccupiedOrbitals | None
) -> Outcome:
    """`n_starts` is a number or "auto". `resumed` is from the middle of an earlier run of the same job."""
    findings = _first_findings(converger, sought, n_starts, resumed)
    first = findings.states[0].state
    if n_starts == "auto" and findings.is_fresh:
        findings.began_because = sign_of_roughness(first)
    converger.trace.searches[sought.name] = findings.saved()
    if n_starts == 1 or (n_starts == "auto" and not findings.began_because):
        return Outcome(converger.exact_minimum(first))

    while not (stop := stopping_reason(findings, _leader(findings, sought), n_starts, converger.hierarchy.recipe)):
        _add_start(converger, sought, findings, thorough=n_starts != "auto")
        converger.trace.searches[sought.name] = findings.saved()
    answer, solutions = confirm(
        converger, findings, _leader(findings, sought), sought.admits, thorough=n_starts != "auto"
    )
    search = Search(
        starts=findings.starts,
        failed_starts=findings.starts - sum(minimum.times_found for minimum in solutions),
        stopped_because=stop.reason,
        cut_short=stop.cut_short,
        began_because=findings.began_because,
    )
    return Outcome(answer, solutions, search, warnings=_warnings(search, sought.label))


def _first_findings(
    converger: Converger, sought: SoughtState, n_starts: int | str, resumed: OccupiedOrbitals | None
) -> Findings:
    """The first start, or all that an interrupted run had finished."""
    saved = resumed.searches.get(sought.name) if resumed else None
    # One descent that had ended goes on from the latest orbitals too: they may be half polished.
    is_latest = resumed is not None and sought.name == next(reversed(list(resumed.searches)), sought.name)
    if saved and saved.states and (saved.starts > 1 or saved.began_because or not is_latest):
        return restored(saved, converger, sought.layout, sought.admits)
    converger.trace.searches[sought.name] = Findings().saved()
    if resumed is not None and is_latest:
        orbitals, origin = projected(converger.hierarchy.exact.system, resumed, sought.layout), "the given orbitals"
    else:
        orbitals, origin = sought.first()
    note = f"{sought.label}{'' if n_starts in ('auto', 1) else 'start 1: '}{origin}"
    first = converger.from_given if sought.is_given and n_starts == 1 else converger.rough_minimum
    return Findings([Found(first(orbitals, note), [1])], 1, is_fresh=True)


def _leader(findings: Findings, sought: SoughtState) -> Found:
    return next((found for found in findings.ranked if sought.admits(found.state)), findings.states[0])


def _add_start(converger: Converger, sought: SoughtState, findings: Findings, thorough: bool) -> None:
    lowest, number = _leader(findings, sought).state, findings.starts + 1
    like = converger.hierarchy.sketched_near(lowest.point) or lowest.point
    orbitals, kind = varied_start(like, number, converger.options.seed)
    note = f"{sought.label}start {number}: {kind}, lowest so far {lowest.energy:.6f}"
    valley, converger.trace.start = None, number

    def is_known(orbitals: Orbitals, energy: float) -> bool:
        nonlocal valley
        # A cheap scout is better followed to its end, which may lie a little below the twin's.
        valley = valley or findings.valley_of(orbitals, energy, sought.admits, converger.hierarchy.recipe.saves_builds)
        return valley is not None

    if thorough:
        state = converger.rough_minimum(orbitals, note, lowest.point)
    else:
        state = converger.scout(orbitals, note, lowest.point, is_known)
    if not (thorough or state.converged) and is_known(state.point.orbitals, state.energy) and valley:
        valley.starts.append(number)
    else:
        findings.file(state, [number], sought.admits)
    findings.starts, converger.trace.start = number, None


def _warnings(search: Search, label: str) -> list[str]:
    found, name = [], f"the {label.strip(': ').replace(' ', '-')} search" if label else "the search"
    if search.failed_starts:
        found.append(f"In {name}, {search.failed_starts} of {search.starts} starts did not converge. Raise maxiter.")
    if search.cut_short:
        found.append(
            f"There may be a lower minimum: {name} was still finding lower ones when {search.stopped_because}. "
            f"Set n_starts={2 * search.starts} to go on."
        )
    return found
