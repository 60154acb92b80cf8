"""Orbitals to and from other programs: Molden, fchk, PySCF's chkfile and cubes."""
