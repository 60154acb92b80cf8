"""Start orbitals."""

from trah_core.guesses.projection import projected
from trah_core.guesses.standard import first_orbitals

__all__ = ["first_orbitals", "projected"]
