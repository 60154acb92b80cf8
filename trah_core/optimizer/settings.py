"""The parameters of the trust-region method. The defaults are the paper's."""

from __future__ import annotations

from dataclasses import dataclass

# Fletcher's step control: the radius shrinks up to this ratio of actual to predicted change.
POOR_RATIO = 0.25
# It grows above this one. `Settings` has the two factors.
GOOD_RATIO = 0.75


@dataclass(frozen=True)
class Settings:
    tolerance: float = 1e-6
    """The gradient norm that is aimed at. No step is solved much more accurately."""
    max_micro_iterations: int = 16
    start_vectors: int = 2
    micro_tolerance_factor: float = 0.1
    micro_tolerance_cap: float = 0.01
    tightest_micro_factor: float = 0.1
    """Where products are cheap beside gradients, short steps are solved to this fraction of ‖g‖."""
    newton_threshold: float = 1e-3
    trust_radius: float = 0.4
    largest_radius: float = float("inf")
    alpha_range: tuple[float, float] = (1.0, 1000.0)
    growth: float = 1.2
    shrinkage: float = 0.7
    longest_secant: float = 0.0
    """The gradients at the ends of a shorter step correct an approximate Hessian."""
    wall_tolerance: float = 0.03
    """A valley's wall is solved well enough that what is left of it does not hide the floor's slope."""
    value_noise: float = 1e-11
    """A smaller change of the value is rounding noise."""
