"""Terms that store no integrals: fitted Coulomb alone, and with seminumerical exchange (COSX).

Their builds are on the change of the density, which screens most integrals away.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from pyscf import df, lib, scf

from trah_core.energy.terms.coulomb_exchange import CoulombExchange

# SGX's bounds on the errors of the energy and of K, as shares of the gradient's tolerance.
_ENERGY_BOUND, _POTENTIAL_BOUND = 1e-3, 0.03
# SGX would fill all memory with one block of its grid, which is no faster.
_BLOCK_MB = 200


class DirectCoulomb(CoulombExchange):
    """For a functional without exact exchange."""

    incremental = True

    def __init__(self, mf: scf.hf.SCF) -> None:
        super().__init__(mf)
        self._fitting = df.DF(mf.mol, mf.with_df.auxbasis)

    def _jk(self, densities: np.ndarray, with_j: bool, with_k: bool, omega: float) -> tuple[np.ndarray, np.ndarray]:
        return df.df_jk.get_j(self._fitting, densities, 1, self._mf.direct_scf_tol), np.zeros_like(densities)


class Seminumerical(CoulombExchange):
    """A job's `cosx`. Only builds are screened by the density: a Hessian needs a K that is linear in it."""

    incremental = True

    def __init__(self, mf: scf.hf.SCF, tolerance: float) -> None:
        """`tolerance` is the gradient's."""
        super().__init__(mf)
        self._screening = mf.with_df.copy()
        self._screening.sgx_tol_energy = _ENERGY_BOUND * tolerance
        self._screening.sgx_tol_potential = _POTENTIAL_BOUND * tolerance
        self._screening._rsh_df = {}

    @contextmanager
    def _screened(self, is_increment: bool) -> Iterator[None]:
        with lib.temporary_env(self._mf, with_df=self._screening):
            yield

    def _jk(self, densities: np.ndarray, with_j: bool, with_k: bool, omega: float) -> tuple[np.ndarray, np.ndarray]:
        fitting, memory = self._mf.with_df, lib.current_memory()[0] + _BLOCK_MB
        for each in (fitting, *fitting._rsh_df.values()):
            each.max_memory = memory
            if each._pjs_data is not None:
                each._pjs_data.max_memory = memory
        return super()._jk(densities, with_j, with_k, omega)
