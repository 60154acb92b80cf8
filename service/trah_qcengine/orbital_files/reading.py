"""Another program's orbitals as a job's `initial_wavefunction`."""

from __future__ import annotations

import io
import json
import re
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import iodata
import numpy as np
from iodata.basis import MolecularBasis
from iodata.formats import molden
from pyscf import gto, lib
from pyscf.data import elements

from trah_core.errors import InputError
from trah_qcengine.conventions import is_orthonormal, turning_matrix
from trah_qcengine.orbital_files.iodata_basis import from_iodata
from trah_qcengine.refusals import blaming
from trah_qcengine.wavefunction import as_initial_wavefunction

FIELD = "orbitals"
HDF5 = b"\x89HDF"
# Empty orbitals that are passed on, for a job with another charge or multiplicity.
_SPARE = 30


class FileOrbitals(NamedTuple):
    numbers: Sequence[int]
    """Of the elements."""
    mol: gto.Mole
    sets: list[tuple[np.ndarray, np.ndarray]]
    """Coefficients and occupations: one restricted set, or α and β."""


def initial_wavefunction(found: FileOrbitals, symbols: Sequence[str], geometry: np.ndarray) -> dict[str, Any]:
    """Turned as the job's molecule is turned from the file's."""
    theirs = [elements.ELEMENTS[number] for number in found.numbers]
    if len(theirs) != len(symbols) or any(
        own not in ("X", symbol) for own, symbol in zip(theirs, symbols, strict=True)
    ):
        raise InputError(FIELD, f"its atoms ({' '.join(theirs)[:200]}) are not the job's, in the job's order")
    before, after = (each - each.mean(axis=0) for each in (found.mol.atom_coords(), geometry))
    # The unit matrix settles what a linear or planar molecule leaves open.
    left, _, right = np.linalg.svd(after.T @ before + 1e-6 * np.eye(3))
    turning, sets = turning_matrix(found.mol, left @ right), []
    for coefficients, occupations in found.sets:
        kept = np.argsort(-occupations, kind="stable")[: np.count_nonzero(occupations > 0.01) + _SPARE]
        if not is_orthonormal(found.mol, coefficients[:, kept]):
            raise InputError(FIELD, "its orbitals are not orthonormal in its own basis, so they would be misread")
        sets.append(turning @ coefficients[:, kept])
    return as_initial_wavefunction(found.mol, sets)


def read_text(text: str) -> FileOrbitals:
    """Molden or fchk, told apart by their content."""
    header = re.search(r"(?im)^\s*\[molden format\]", text[:10_000])
    if not header and not re.search(r"(?m)^Number of (atoms|electrons) +I ", text[:10_000]):
        raise InputError(FIELD, "this is neither a Molden file, an fchk file, a PySCF chkfile nor one of our results")
    skipped = text.count("\n", 0, header.end()) if header else 0
    data = _load("[Molden Format]" + text[header.end() :] if header else text, "molden" if header else "fchk", skipped)
    with blaming(FIELD):
        mol, matrix = from_iodata(data.obasis, data.atcoords)
        if data.mo.kind == "unrestricted":
            sets = [(matrix @ data.mo.coeffsa, data.mo.occsa), (matrix @ data.mo.coeffsb, data.mo.occsb)]
        else:
            sets = [(matrix @ data.mo.coeffs, data.mo.occs)]
    # A core potential may take up to nine tenths of the electrons, but leaves a doubly filled shell.
    if (
        len(sets) == 1
        and sets[0][1].max() < 1.5
        and max(data.atnums) > 2
        and len(data.atnums) * 2 < sum(data.atnums) - 9
    ):
        raise InputError(FIELD, f"line {text.count(chr(10))}: it ends before the β orbitals; is the file cut short?")
    return FileOrbitals(data.atnums, mol, sets)


def _load(text: str, kind: str, skipped_lines: int) -> iodata.IOData:
    # IOData finds a Molden file's dialect by trying each against the overlap, for which it takes minutes.
    with (
        tempfile.TemporaryDirectory() as folder,
        lib.temporary_env(molden, compute_overlap=_overlap),
        warnings.catch_warnings(action="ignore"),
    ):
        Path(folder, kind).write_text(text.rstrip() + "\n", encoding="ascii", errors="replace")
        try:
            return iodata.load_one(str(Path(folder, kind)), fmt=kind)
        except iodata.utils.LoadError as error:
            fault = error.__cause__
            cause = f"{type(fault).__name__} {fault}" if fault else str(error.args[0]).rstrip(".")
            cause = f"it has no section {fault}" if isinstance(fault, KeyError) and kind == "fchk" else cause
            line = min((error.lineno or 0) + skipped_lines, text.rstrip().count("\n") + skipped_lines + 1)
            raise InputError(FIELD, f"line {line}: this {kind} file is damaged or cut short ({cause[:200]})") from None


def _overlap(basis: MolecularBasis, positions: np.ndarray) -> np.ndarray:
    mol, matrix = from_iodata(basis, positions)
    return matrix.T @ mol.intor_symmetric("int1e_ovlp") @ matrix


def read_chkfile(data: bytes) -> FileOrbitals:
    """From its tables of numbers alone: PySCF's own reader evaluates the text in the file."""
    try:
        with h5py.File(io.BytesIO(data)) as file:
            stored = json.loads(file["mol"][()])
            coefficients, occupations = (_array(file, f"scf/{name}") for name in ("mo_coeff", "mo_occ"))
    except (OSError, KeyError, ValueError) as error:
        raise InputError(FIELD, f"this chkfile is cut short, or holds no SCF orbitals ({str(error)[:200]})") from None
    with blaming(FIELD):
        tables = gto.Mole()
        tables._atm, tables._bas = (np.array(stored[name], np.int32) for name in ("_atm", "_bas"))
        tables._env, shells = np.array(stored["_env"], float), {}  # type: ignore[var-annotated]
        for index in range(tables.nbas):
            primitives = np.column_stack([tables.bas_exp(index), tables.bas_ctr_coeff(index)]).tolist()
            shells.setdefault(f"X{tables.bas_atom(index)}", []).append([int(tables.bas_angular(index)), *primitives])
        atoms = [(f"X{atom}", position) for atom, position in enumerate(tables.atom_coords().tolist())]
        mol = gto.M(atom=atoms, basis=shells, unit="Bohr", cart=bool(stored.get("cart")), verbose=0)
        if np.iscomplexobj(coefficients) or coefficients.shape[-2] != mol.nao:
            raise InputError(FIELD, "its orbitals are complex or have two components")
        sets = zip(coefficients.reshape(-1, *coefficients.shape[-2:]), np.atleast_2d(occupations), strict=True)
        return FileOrbitals([elements.charge(str(label)) for label, _ in stored["_atom"]], mol, list(sets))


def _array(file: h5py.File, name: str) -> np.ndarray:
    """PySCF stores a pair of arrays as a group."""
    if name in file:
        return np.array(file[name])
    return np.array([np.array(part) for _, part in sorted(file[f"{name}__from_list__"].items())])
