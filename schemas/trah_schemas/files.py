"""The names of the files that can be made from a result's orbitals."""

from typing import Literal

from trah_schemas.solver_options import ORBITAL_NAME

CUBE_NAME = rf"spin|density|(?:(?P<spin>alpha|beta)-)?(?P<orbital>{ORBITAL_NAME}|[0-9]{{1,5}})"
OrbitalSet = Literal["canonical", "natural", "corresponding", "localized"]
ORBITAL_FORMATS = ("molden", "fchk")
