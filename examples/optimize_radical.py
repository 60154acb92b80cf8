"""Optimises the amino radical with geomeTRIC (pip install geometric), and prints each geometry's verdict."""

import qcengine
from qcelemental import constants
from qcelemental.models.v2 import Molecule

amino = Molecule.from_data("0 2 \n N 0 0 0 \n H 0 0.80 0.62 \n H 0 -0.80 0.62")
gradients = {"program": "trah", "driver": "gradient", "model": {"method": "hf", "basis": "sto-3g"}}
specification = {"specification": gradients, "protocols": {"trajectory_results": "all"}}
result = qcengine.compute({"initial_molecule": amino, "specification": specification}, "geometric", raise_error=True)

for step in result.trajectory_results:
    report = step.extras["trah"]
    stable = report["stability"]["internal"]["stable"]
    print(f"{step.properties.return_energy:.6f} Eh  <S^2> {report['s_squared']:.4f}  {stable=}")
bond, angle = result.final_molecule.measure([[0, 1], [1, 0, 2]])
print(f"N-H {bond * constants.bohr2angstroms:.3f} angstrom, H-N-H {angle:.1f} degrees")
