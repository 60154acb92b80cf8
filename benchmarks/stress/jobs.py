"""The stress set: small systems that are hard for SCF, drawn from a seed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pyscf.data import elements, radii

METALS_3D = ["Sc", "Ti", "V", "Cr", "Mn", "Fe", "Co", "Ni", "Cu"]
METALS_4D = ["Y", "Zr", "Nb", "Mo", "Tc", "Ru", "Rh", "Pd", "Ag"]
MAIN_GROUP = ["Li", "B", "C", "N", "O", "F", "Al", "Si", "P", "S", "Cl"]
METHODS = ["hf", "hf", "svwn", "pbe", "b3lyp"]
KINDS = ["atom or ion", "metal hydride", "metal oxide", "metal dimer", "radical", "stretched bond"]


@dataclass(frozen=True)
class Job:
    number: int
    kind: str
    symbols: list[str]
    geometry: list[float]
    """In bohr."""
    charge: int
    multiplicity: int
    reference: str
    method: str
    basis: str

    @property
    def name(self) -> str:
        state = f"{self.charge:+d} M={self.multiplicity} {self.reference}"
        return f"{self.number} {''.join(self.symbols)} {state} {self.method}/{self.basis}"


def draw(number: int, seed: int) -> Job:
    random = np.random.default_rng([seed, number])
    kind = KINDS[number % len(KINDS)]
    metal = str(random.choice(METALS_3D + METALS_4D))
    first, second = (str(symbol) for symbol in random.choice(MAIN_GROUP, 2))
    symbols = {
        "atom or ion": [metal],
        "metal hydride": [metal, "H"],
        "metal oxide": [metal, "O"],
        "metal dimer": [metal, metal],
        "radical": [first, second, "H"],
        "stretched bond": [first, second],
    }[kind]
    stretch = random.uniform(1.4, 3.0) if kind == "stretched bond" else random.uniform(0.8, 1.1)
    positions = [np.zeros(3)]
    for symbol in symbols[1:]:
        direction = random.standard_normal(3) if len(positions) == 2 or number % 5 == 0 else np.array([0, 0, 1.0])
        if len(positions) == 2 and direction @ positions[1] > 0:
            direction = -direction
        bond = stretch * sum(radii.COVALENT[elements.charge(s)] for s in (symbols[0], symbol))
        positions.append(bond * direction / np.linalg.norm(direction))

    charge = int(random.choice([0, 1, 2] if kind == "atom or ion" else [0, 0, 0, 1, -1]))
    has_metal = metal in symbols
    electrons = sum(map(elements.charge, symbols)) - charge
    multiplicity = 1 + electrons % 2 + 2 * int(random.integers(3 if has_metal else 2))
    reference = str(random.choice(["rhf", "uhf"] if multiplicity == 1 else ["uhf", "uhf", "uhf", "rohf"]))
    basis = "lanl2dz" if has_metal and metal in METALS_4D else "6-31g"
    geometry = np.round(positions, 6).ravel().tolist()
    return Job(number, kind, symbols, geometry, charge, multiplicity, reference, str(random.choice(METHODS)), basis)
