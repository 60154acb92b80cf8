"""Stretch H2 on a running service, restricted and unrestricted, and watch the spin symmetry break.

    trah serve &
    python examples/bond_scan.py

TRAH_URL and TRAH_TOKEN name another service.
"""

from qcelemental.models.v2 import AtomicInput, Molecule

from trah_service import Client

DISTANCES = (0.74, 1.2, 1.6, 2.5)  # Å
REFERENCES = ("rhf", "uhf")


def job(distance: float, reference: str) -> AtomicInput:
    return AtomicInput(
        molecule=Molecule.from_data(f"H 0 0 0\nH 0 0 {distance}"),
        specification={
            "driver": "energy",
            "model": {"method": "hf", "basis": "cc-pvdz"},
            "keywords": {"reference": reference},
        },
    )


points = [(distance, reference) for distance in DISTANCES for reference in REFERENCES]
with Client() as client:
    batch = client.batch(job(*point) for point in points)
    point_of = {item.id: point for item, point in zip(batch.jobs, points, strict=True)}
    results = {point_of[finished.id]: result for finished, result in client.as_completed(batch)}

print("r / Å    RHF / Eh    UHF / Eh   ⟨S²⟩")
for distance in DISTANCES:
    restricted, unrestricted = (results[distance, reference] for reference in REFERENCES)
    s_squared = unrestricted.extras["trah"]["s_squared"]
    print(f"{distance:5.2f} {restricted.return_result:11.6f} {unrestricted.return_result:11.6f} {s_squared:z6.3f}")
