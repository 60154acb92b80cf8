"""A trust-region augmented Hessian SCF solver for PySCF objects."""

import os

# Read when PySCF loads. Its idle OpenMP threads would otherwise spin on the cores that the dense algebra needs.
os.environ.setdefault("GOMP_SPINCOUNT", "3000")

from trah_core.errors import InputError, ResourceError
from trah_core.solution import Solution
from trah_core.solver import solve

__all__ = ["InputError", "ResourceError", "Solution", "solve"]
