"""Occupied orbitals as bytes, from which an interrupted job goes on: NumPy's .npz, never a pickle."""

from __future__ import annotations

import io
import zipfile

import numpy as np
from pyscf import gto

from trah_core.solution import OccupiedOrbitals

FORMAT_VERSION = 1


def write_checkpoint(orbitals: OccupiedOrbitals) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, format_version=FORMAT_VERSION, alpha=orbitals.alpha, beta=orbitals.beta)
    return buffer.getvalue()


def read_checkpoint(data: bytes, mol: gto.Mole) -> OccupiedOrbitals | None:
    """None for bytes that are damaged, of a later format or of another job: starting afresh is always right."""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as stored:
            if stored["format_version"] != FORMAT_VERSION:
                return None
            spins = [stored[name].astype(float) for name in ("alpha", "beta")]
    except (ValueError, KeyError, TypeError, OSError, EOFError, zipfile.BadZipFile):
        return None
    fits = all(c.shape == (mol.nao, n) and np.isfinite(c).all() for c, n in zip(spins, mol.nelec, strict=True))
    return OccupiedOrbitals(mol, *spins) if fits else None
