"""Loads PySCF with the settings that its compiled parts read only once. The user's own settings win."""

from __future__ import annotations

import os
from importlib import import_module

from threadpoolctl import threadpool_info

_HAVE_AVX2 = {"Haswell", "Zen", "SkylakeX", "Cooperlake", "SapphireRapids"}


def load_pyscf() -> None:
    # Its idle OpenMP threads would otherwise spin on the cores that the dense algebra needs.
    os.environ.setdefault("GOMP_SPINCOUNT", "3000")
    # The OpenBLAS in its wheel takes a new processor for a very old one. Those of NumPy and SciPy know better.
    import_module("scipy.linalg")
    if "OPENBLAS_CORETYPE" in os.environ or not any(p.get("architecture") in _HAVE_AVX2 for p in threadpool_info()):
        return
    os.environ["OPENBLAS_CORETYPE"] = "Haswell"
    try:
        import_module("pyscf.lib")
    finally:
        del os.environ["OPENBLAS_CORETYPE"]


load_pyscf()
