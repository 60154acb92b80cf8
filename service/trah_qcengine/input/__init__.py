"""From a job as people send it to a molecule, a basis and a plan."""
