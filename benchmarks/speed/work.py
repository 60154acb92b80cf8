"""The rows of the speed benchmark."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

GEOMETRIES = Path(__file__).parent.parent / "geometries"
METHODS = ("hf", "pbe", "b3lyp")
# Too little for the four-centre integrals of any of the molecules, and enough for all but estradiol's.
DIRECT_MB, IN_MEMORY_MB = 2000, 16000
# For their total time.
DIATOMICS_TARGET = 10


@dataclass(frozen=True)
class Work:
    """One calculation, as both programs get it."""

    atoms: str
    method: str
    basis: str = "def2-svp"
    charge: int = 0
    multiplicity: int = 1
    scf_type: str = "exact"
    memory_mb: int = 4000
    threads: int | None = None
    keywords: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Row:
    group: str
    name: str
    work: Work
    peer: str
    target: float | None
    """The peer's time over ours."""
    quick: bool = False
    ours: str = "trah"

    @property
    def key(self) -> str:
        return f"{self.group}/{self.name}"


def rows() -> Iterator[Row]:
    molecules = {name: {"atoms": _atoms(name)} for name in ("caffeine", "ferrocene", "estradiol")}
    molecules["dimethyl nitroxide"] = {"atoms": _atoms("dimethyl-nitroxide"), "basis": "def2-tzvpp", "multiplicity": 2}
    for (name, molecule), method in product(molecules.items(), METHODS):
        label, quick, is_hf = f"{name} {method}", name == "caffeine" and method != "pbe", method == "hf"
        memory = 2 * DIRECT_MB if name == "estradiol" else DIRECT_MB
        yield Row("direct", label, Work(method=method, memory_mb=memory, **molecule), "diis", 4, quick)
        if name != "estradiol":
            work = Work(method=method, memory_mb=IN_MEMORY_MB, **molecule)
            yield Row("in memory", label, work, "diis", 1.2 if is_hf else 2, quick)
        work = Work(method=method, scf_type="df", memory_mb=IN_MEMORY_MB, **molecule)
        yield Row("df", label, work, "diis", 1 if is_hf else 2, quick)
        if is_hf or name == "caffeine":
            yield Row("df, fast BLAS", label, work, "diis, fast BLAS", 1 if is_hf else 2)
        yield Row("df, Psi4", label, work, "psi4", None)

    water = Work("O 0 0 0.117; H 0 0.757 -0.469; H 0 -0.757 -0.469", "hf", "cc-pvdz")
    yield Row("tiny", "water cc-pVDZ through QCEngine, warm", water, "diis, warm", 0.7, True, ours="qcengine, warm")

    functionals = ("hf", "slater,vwn5", "pw91,pw91", "b3lyp5", "tpssh", "camb3lyp")
    for (first, second), multiplicity, method in product([("Cr", "C"), ("Cr", "Cr"), ("Ni", "C")], (1, 3), functionals):
        work = Work(f"{first} 0 0 0; {second} 0 0 2", method, "def2-tzvpp", multiplicity=multiplicity)
        yield Row("diatomics", f"{first}{second} M={multiplicity} {method}", work, "diis, newton, stability", None)

    flip = {"high_spin_multiplicity": 11, "flip_atoms": [1]}
    for name, charge, recipe in [("cu2o2-nh3", 2, {"unpaired": [1, 1]}), ("roussin-red", -2, flip)]:
        work = Work(_atoms(name), "bp86", charge=charge, scf_type="df", keywords={"broken_symmetry": recipe})
        yield Row("broken symmetry", f"{name} bp86", work, "kdiis", 1.5)

    for count in (4, 8, 16, 28, 42):
        yield Row("water clusters", f"{count} molecules hf", Work(_water_cluster(count), "hf"), "diis", None)
    yield Row("threads", "caffeine b3lyp df, two threads against one",
              Work(_atoms("caffeine"), "b3lyp", scf_type="df", threads=2), "trah, one thread", 1.7)  # fmt: skip


def _atoms(name: str) -> str:
    return "; ".join((GEOMETRIES / f"{name}.xyz").read_text().strip().splitlines()[2:])


def _water_cluster(count: int) -> str:
    """Randomly turned molecules on the innermost sites of a cubic lattice with the density of the liquid."""
    sites = 3.1 * np.array(sorted(product(range(-3, 4), repeat=3), key=lambda site: np.linalg.norm(np.add(site, -0.4))))
    molecule = np.array([[0, 0, 0], [0, 0.757, 0.586], [0, -0.757, 0.586]])
    positions = [site + Rotation.random(rng=index).apply(molecule) for index, site in enumerate(sites[:count])]
    atoms = zip("OHH" * count, np.vstack(positions), strict=True)
    return "; ".join(f"{symbol} {x:.4f} {y:.4f} {z:.4f}" for symbol, (x, y, z) in atoms)
