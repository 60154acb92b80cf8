"""python -m benchmarks.paper.hemocyanin: prints [Cu(HB(3,5-iPr2pz)3)]2(O2), whose crystal structure we do not have.

The ligands are relaxed around a frozen planar core with GFN2-xTB, which needs the packages `ase` and `tblite`.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator

import numpy as np
from ase import Atoms
from ase.constraints import FixAtoms
from ase.optimize import LBFGS
from scipy.spatial.transform import Rotation
from tblite.ase import TBLite

Atom = tuple[str, np.ndarray]

# In ångström: the core of the crystal of Kitajima et al., J. Am. Chem. Soc. 114, 1277 (1992).
CU_CU, O_O = 3.56, 1.41
AXIS, OUTWARD, NORMAL = np.eye(3)[[0, 2, 1]]
LARGEST_FORCE_EV = 0.02


def tripod(centre: np.ndarray, away: np.ndarray, first: np.ndarray) -> np.ndarray:
    """The other three bonds of a tetrahedral atom, as unit vectors; the first leans towards `first`."""
    side = first - centre - away * (away @ (first - centre))
    bond = (away + 8**0.5 * side / np.linalg.norm(side)) / 3
    return Rotation.from_rotvec(np.outer(np.radians([0, 120, 240]), away)).apply(bond)


def isopropyl(carbon: np.ndarray, away: np.ndarray, nitrogen: np.ndarray) -> Iterator[Atom]:
    """Its hydrogen points past the nearer nitrogen, where there is least room."""
    centre = carbon + 1.50 * away
    to_hydrogen, *to_methyls = tripod(centre, away, nitrogen)
    yield from [("C", centre), ("H", centre + 1.09 * to_hydrogen)]
    for bond in to_methyls:
        methyl = centre + 1.53 * bond
        yield "C", methyl
        yield from (("H", methyl + 1.09 * each) for each in tripod(methyl, bond, 2 * methyl - carbon))


def pyrazolyl() -> Iterator[Atom]:
    """A regular pentagon between a copper at the origin and the boron on the axis."""
    ring = [1.20 * AXIS + 1.70 * OUTWARD, 2.54 * AXIS + 1.45 * OUTWARD]
    for _ in range(3):
        ring.append(ring[-1] + Rotation.from_rotvec(-np.radians(72) * NORMAL).apply(ring[-1] - ring[-2]))
    away = ring - np.mean(ring, axis=0)
    away /= np.linalg.norm(away, axis=1, keepdims=True)
    yield from zip("NNCCC", ring, strict=True)
    yield "H", ring[3] + 1.08 * away[3]
    yield from isopropyl(ring[2], away[2], ring[1])
    yield from isopropyl(ring[4], away[4], ring[0])


def sketch() -> Atoms:
    """Two halves related by inversion. The coppers are atoms 0 and 1, the oxygens 2 and 3."""
    ligand = [("B", 3.07 * AXIS), ("H", 4.27 * AXIS)]
    for turn in Rotation.from_rotvec(np.outer(np.radians([0, 120, 240]), AXIS)):
        ligand += [(symbol, turn.apply(position)) for symbol, position in pyrazolyl()]
    half = [("Cu", CU_CU / 2 * AXIS), ("O", O_O / 2 * NORMAL)]
    half += [(symbol, position + half[0][1]) for symbol, position in ligand]
    whole = [(symbol, sign * position) for symbol, position in half for sign in (1, -1)]
    return Atoms([symbol for symbol, _ in whole], [position for _, position in whole])


def main() -> None:
    atoms = sketch()
    atoms.set_constraint(FixAtoms(range(4)))
    atoms.calc = TBLite(method="GFN2-xTB", multiplicity=3, verbosity=0)
    LBFGS(atoms, logfile=sys.stderr).run(fmax=LARGEST_FORCE_EV)
    print(
        f"{len(atoms)}\ncharge=0 multiplicity=3 GFN2-xTB ligands on a frozen Cu2O2 core; the coppers are atoms 0 and 1"
    )
    for atom in atoms:
        print(f"{atom.symbol:2}", *(f"{value:z12.6f}" for value in atom.position))


if __name__ == "__main__":
    main()
