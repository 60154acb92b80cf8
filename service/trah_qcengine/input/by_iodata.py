"""Molden and fchk files, which IOData reads."""

from __future__ import annotations

import re
import tempfile
import warnings
from pathlib import Path

import iodata
import numpy as np
from iodata.basis import MolecularBasis
from iodata.formats import molden
from pyscf import lib

from trah_core.errors import InputError
from trah_qcengine.input.foreign_orbitals import FIELD, FileOrbitals
from trah_qcengine.input.iodata_basis import from_iodata
from trah_qcengine.input.refusals import blaming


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
