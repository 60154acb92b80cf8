"""Figures from B. Helmich-Paris, J. Chem. Phys. 154, 164104 (2021), computed there with ORCA."""

# Of 60 runs, for DIIS, KDIIS and TRAH.
ERRATIC = {"not converged": (15, 2, 0), "higher state": (14, 19, 1), "not aufbau": (0, 2, 2)}

# ⟨S²⟩ of TRAH's triplets, for LDA, PW91, B3LYP, TPSSh, CAM-B3LYP and HF.
TRIPLET_S_SQUARED = {
    "crc": (3.94, 4.14, 4.42, 4.45, 4.37, 4.88),
    "cr2": (3.75, 4.07, 4.90, 4.77, 4.73, 6.23),
    "nic": (2.03, 2.02, 2.52, 2.42, 2.46, 3.73),
    "uf4": (2.00, 2.00, 2.00, 2.00, 2.00, 2.01),
    "uo2oh4": (2.01, 2.01, 2.05, 2.04, 2.04, 2.02),
}

# Above the heptet, in eV.
RU4CO_LADDER = {"broken": 0.42, "3": 0.27, "7": 0.0}
RU4CO_SINGLET_S_SQUARED = 2.8

# High spin and broken-symmetry singlet, with TRAH.
ROUSSIN_S_SQUARED = {"bp86": (30.06, 2.82), "tpssh": (30.19, 4.53), "hf": (33.70, 8.36)}
