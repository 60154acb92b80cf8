"""Elements of atoms that may be labelled or ghosts."""

from __future__ import annotations

from pyscf import gto
from pyscf.data import elements


def element_of(mol: gto.Mole, atom: int) -> str:
    """The plain symbol: `O` for `O`, `O2` and `ghost-O` alike."""
    return str(elements._std_symbol_without_ghost(mol.atom_symbol(atom)))


def heaviest_real_element(mol: gto.Mole) -> tuple[int, str]:
    """Atomic number and symbol. Ghost atoms do not count."""
    return max((elements.charge(symbol), symbol) for symbol in mol.elements)
