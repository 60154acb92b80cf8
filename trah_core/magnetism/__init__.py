"""Local spins: where they sit, the patterns that they can form, and the spin model that their energies fit."""
