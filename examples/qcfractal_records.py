"""A dataset and a geometry optimisation on a QCFractal server.

    python examples/qcfractal_records.py http://127.0.0.1:7777

A compute manager must be running for that server, with this package in its environment.
"""

import sys
import time

from qcportal import PortalClient
from qcportal.molecules import Molecule
from qcportal.singlepoint import QCSpecification

MOLECULES = {
    "water": Molecule.from_data("O 0 0 0 \n H 0 0.7581 0.6358 \n H 0 -0.7581 0.6358"),
    "amino": Molecule.from_data("0 2 \n N 0 0 0 \n H 0 0.80 0.62 \n H 0 -0.80 0.62"),
}
SPECIFICATION = QCSpecification(program="trah", driver="energy", method="hf", basis="sto-3g")


def finished(client, record_id):
    while (record := client.get_records(record_id)).status in ("waiting", "running"):
        time.sleep(1)
    if record.status != "complete":
        sys.exit(f"record {record_id} is {record.status.value}: {record.error}")
    return record


def main(client):
    dataset = client.add_dataset("singlepoint", "trah example", existing_ok=True)
    dataset.add_specification("hf/sto-3g", SPECIFICATION)
    for name, molecule in MOLECULES.items():
        dataset.add_entry(name, molecule)
    dataset.submit()
    _, (optimisation,) = client.add_optimizations(MOLECULES["amino"], "geometric", SPECIFICATION)

    for name, _, record in dataset.iterate_records():
        done = finished(client, record.id)
        properties, stable = done.properties, done.extras["trah"]["stability"]["internal"]["stable"]
        print(f"{name:16} {properties['return_energy']:.6f} Eh  <S^2> {properties['scf spin squared']:.3f}  {stable=}")
    energies = finished(client, optimisation).energies
    print(f"{'optimised-amino':16} {energies[-1]:.6f} Eh  after {len(energies)} gradients")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(PortalClient(sys.argv[1], show_motd=False))
