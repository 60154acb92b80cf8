"""What the tables of more than one program say."""

CONVERGENCE = "how to converge: we find our own way, and converge tightly"
START = "where to start: we seek the lowest state from any start"
STEPS = "how to step towards the minimum"
PRINTING = "what to print"
RESOURCES = "resources and scratch files"
SYMMETRY = "point-group symmetry, which only saves time"
LATER_METHODS = "only methods beyond the SCF use it"
SAME_INTEGRALS = "how to screen, store and batch the same integrals"
SAME_DERIVATIVES = "how to obtain the same derivatives"

ORBITAL_FILE = "a file of orbitals or densities; see --save-orbitals and --cube"
POPULATIONS = "a population analysis; the keyword scf_properties has ours"
RESPONSE = "a response property or a spectrum"

CORRELATED = "is a method beyond Hartree-Fock and Kohn-Sham, and this is an SCF program"
ACTIVE_SPACE = "picks its active orbitals by their order; run the molecule with the method casscf and active_space"
SEMIEMPIRICAL = "is a semiempirical method or a force field, which are not available"
OTHER_FUNCTIONAL = "is a functional that is not available"
UNCONFIRMED = "has several definitions, and we could not confirm which one this program runs"
EXCITED = "asks for excited states by response theory; the keyword target_state gives single excited determinants"
SADDLES = "asks for a kind of saddle search or path that is not available; see `trah optimize --transition-state`"
CONSTRAINTS = "holds or scans coordinates in a way that is not available; see --freeze and `trah scan`"
OCCUPATIONS = "fixes which orbitals are occupied; the keywords target_state and broken_symmetry name states here"
FRACTIONS = "asks for fractional occupations; give their width in hartree as the keyword smearing"
FIELD = "applies a field; give it as the keyword electric_field"
CHARGES = "adds point charges; give them as the keyword point_charges"
OWN_FUNCTIONAL = "changes the functional; of such changes only the keyword exact_exchange is available"
OWN_BASIS = "gives basis functions or core potentials that have no name; give them as a QCSchema BasisSet"
SECOND_JOB = "begins a second job; give one job a file"
THERMOCHEMISTRY = "`thermochemistry`"
UNSCALED = "taken if it is 1: frequencies are not scaled"
WHOLE_PATH = "The path is followed both ways to its minima, whatever the input's own direction and length."
OWN_THRESHOLDS = "The input's own thresholds for the geometry do not hold: the nearest named set does."
OWN_CAVITY = "The input's settings for the solvent's cavity do not hold."
OWN_FITTING = "The fitting set is the one that matches the basis here, which may move the energy a little."


def earlier_orbitals(conversion: str) -> str:
    return (
        f"The earlier orbitals that the input names are not read. To start from them, {conversion} and give them with "
        "--orbitals. Otherwise the lowest state is sought, which may be another one."
    )
