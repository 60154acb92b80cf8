"""The nuclear gradient of a converged CASSCF state, from PySCF's derivative integrals."""

from __future__ import annotations

import numpy as np
from pyscf import scf

from trah_core.solution import ActiveState


def casscf_gradient(mf: scf.hf.SCF, state: ActiveState) -> np.ndarray:
    from pyscf import mcscf  # It takes a while to load, and few jobs need it.

    holder = mcscf.CASSCF(mf, state.n_active, state.electrons, ncore=state.n_core)
    holder.set(verbose=0, mo_coeff=state.orbitals, ci=state.determinants, converged=True)
    return np.asarray(holder.nuc_grad_method().set(verbose=0).kernel())
