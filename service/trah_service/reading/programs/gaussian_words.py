"""What Gaussian's words mean, by the manual of Gaussian 16. A keyword's options have its name as their scope."""

from __future__ import annotations

from trah_service.reading.programs import reasons
from trah_service.reading.programs.vocabulary import (
    From,
    Vocabulary,
    harmless,
    not_computed,
    noted,
    refused,
    translated,
)

WORD = From.WORD
VALUE = From.VALUE
CHECKPOINT = "reads from the checkpoint file, which we cannot; put it into the input"
ORBITALS = reasons.earlier_orbitals("convert the checkpoint with formchk")

GAUSSIAN = Vocabulary(
    translated(
        "method",
        "hf svwn svwn5 lsda hfs hfb blyp bp86 bvp86 bpw91 bpbe olyp opbe pbepbe pw91pw91 mpwpw91 hcth hcth93 hcth147 "
        "hcth407 n12 sogga11 tpsstpss thcth vsxc m06l m11l mn12l mn15l b3lyp b3pw91 b1lyp b1b95 bhandh bhandhlyp x3lyp "
        "pbe1pbe mpw1pw91 mpw1lyp mpw1pbe b98 b971 b972 apf sogga11x tpssh thcthhyb bmk pw6b95 m05 m052x m06 m062x "
        "m06hf m08hx mn15 cam-b3lyp wb97 wb97x lc-whpbe lc-wpbe hseh1pbe m11 mn12sx n12sx b3p86→b3p86-nwchem "
        "revtpssrevtpss→revtpss wb97xd→wb97x-d b97d→b97-d b97d3→b97-d3bj pw6b95d3→pw6b95-d3bj",
        "the method; `R`, `U` or `RO` before it is the reference",
        method=WORD,
    ),
    refused(
        "method",
        "mpN mpN(… ccd ccsd ccsd(… qcisd qcisd(… cid cisd bd bd(… gvb… b2plyp… mpw2plyp… dsdpbep86 "
        "pbe0dh pbeqidh gN gNmp2 gNb3 cbs-… w1… ept ovgf",
        reasons.CORRELATED,
    ),
    refused("method", "casscf… cas(…", reasons.ACTIVE_SPACE),
    noted("method", "o3lyp", "O3LYP runs as libxc has it, which may not be as Gaussian has it.", method=WORD),
    refused("method", "apfd ohse1pbe ohse2pbe pbeh1pbe hissbpbe mpw3pbe xalpha", reasons.OTHER_FUNCTIONAL),
    refused("method", "am1 pmN pmNmm pddg mndo indo cndo zindo dftb dftba uff amber dreiding", reasons.SEMIEMPIRICAL),
    translated(
        "basis",
        "sto-Ng… N-21… N-31… cc-p… aug-cc-p… jul-cc-p… jun-cc-p… may-cc-p… apr-cc-p… daug-cc-p… def2… lanl2dz "
        "lanl2mb sdd sv svp tzv tzvp qzvp dgdzvp dgdzvp2 dgtzvp d95… midix cep-… ugbs",
        "the basis set",
        basis=WORD,
    ),
    translated("basis", "gen", "a named basis for each element, after the molecule", basis="gen"),
    translated("basis", "genecp", "the same, with `pseudo=read`", basis="gen", potentials=True),
    refused("basis", "sddall epr-… mtsmall cbsb7 shc", "is a basis set that our libraries lack"),
    translated("basis", "chkbasis checkbasis readbasis rdbasis", "the basis of the job before", earlier_basis=True),
    translated("basis", "w06", "fitted integrals with def2/J, for a pure functional", fitting="def2/j"),
    translated("basis", "auto fit dga1 dga2 svpfit tzvpfit", "the same, with our own fitting set", fitting=""),
    harmless("basis", "nofit", "exact integrals are the default"),
    # The route.
    translated("route", "opt optimize fopt", "an optimisation", optimize=True, options="opt"),
    translated("route", "freq frequency", "frequencies", frequencies=True, options="freq"),
    translated("route", "force forces", "the gradient", gradient=True, options="force"),
    translated("route", "scrf", "a solvent, by default water with IEF-PCM", continuum=True, options="scrf"),
    translated("route", "empiricaldispersion empirical emp em empdisp", "see its options", options="em"),
    translated("route", "5d 6d", "spherical or Cartesian d functions", d_functions=WORD),
    translated("route", "7f 10f", "spherical or Cartesian f functions", f_functions=WORD),
    translated("route", "pseudo pseudopotential ecp", "see its options", options="pseudo"),
    translated("route", "integral integrals int", "see its options", options="integral"),
    translated("route", "stable", "we always check stability; see its options", options="stable"),
    translated("route", "pop population", "see its options", options="pop"),
    translated("route", "geom geometry", "see its options", options="geom"),
    translated("route", "scf guess iop cphf", "see their options", options=WORD),
    translated("route", "units", "see its options", options="units"),
    translated("route", "output", "see its options", options="output"),
    translated("route", "g09defaults", "`grid` [75, 302]", default_grid="75302"),
    translated("route", "g16defaults", "`grid` [99, 590]", default_grid="99590"),
    translated("route", "densityfit denfit", "fitted integrals, for a pure functional", fitting=""),
    harmless("route", "sp nodensityfit nodenfit noraman", "the default"),
    harmless("route", "symmetry nosymmetry", reasons.SYMMETRY),
    harmless("route", "gfinput gfprint gfoldprint test archive name density p n t", reasons.PRINTING),
    harmless("route", "scfcycles scfconvergence scfqc", reasons.CONVERGENCE),
    harmless("route", "optcycles", reasons.STEPS),
    harmless("route", "fmm nofmm direct", reasons.SAME_INTEGRALS),
    harmless("route", "maxdisk", reasons.RESOURCES),
    harmless("route", "transformation", reasons.LATER_METHODS),
    translated("route", "temperature", reasons.THERMOCHEMISTRY, temperature=VALUE),
    translated("route", "pressure", reasons.THERMOCHEMISTRY, pressure=VALUE),
    translated("route", "scale", reasons.UNSCALED, scale=VALUE),
    not_computed("route", "punch formcheck fchk fcheck", reasons.ORBITAL_FILE),
    not_computed("route", "polar nmr prop volume", reasons.RESPONSE),
    refused("route", "td tda cis cis(… eomccsd sac-ci", reasons.EXCITED),
    noted("route", "irc", reasons.WHOLE_PATH, irc=True, options="irc"),
    refused("route", "ircmax", reasons.SADDLES),
    refused("route", "scan popt", reasons.CONSTRAINTS),
    refused("route", "field", reasons.FIELD),
    refused("route", "charge", reasons.CHARGES),
    refused("route", "extrabasis extradensitybasis massage", reasons.OWN_BASIS),
    refused("route", "counterpoise", "is several calculations; run each with ghost atoms, or use QCManyBody"),
    refused("route", "oniom external", "joins several methods, which is not available"),
    refused("route", "bomd admp", "asks for molecular dynamics, which is not available"),
    refused("route", "pbc", "asks for a periodic calculation, which is not available"),
    refused("route", "restart", CHECKPOINT),
    # The options of keywords.
    translated(
        "opt",
        "loose→gau_loose tight→gau_tight verytight→gau_verytight vtight→gau_verytight",
        "`convergence_set`",
        thresholds=WORD,
    ),
    translated("opt", "calcall", "frequencies at the end", frequencies=True),
    harmless(
        "opt",
        "calcfc recalcfc recalc readfc rcfc readcartesianfc newestmfc estmfc maxcycles maxstep cartesian redundant gic "
        "eigentest noeigentest gdiis gediis nogdiis rfo ef newton steep micro nomicro quadmacro linear nolinear "
        "trustupdate notrustupdate expert noexpert small large",
        reasons.STEPS,
    ),
    translated("opt", "ts", "a transition state", transition=True),
    translated("opt", "modredundant addredundant", "its section's `F` and `S`: constraints, a scan", modredundant=True),
    translated("opt", "nofreeze", "frees what the job before froze", release=True),
    refused("opt", "qst2 qst3 saddle conical path", reasons.SADDLES),
    harmless(
        "irc",
        "calcfc calcall rcfc readcartesianfc recalc recalcfc maxpoints maxcycles stepsize forward reverse "
        "lqa hpc eulerpc euler gs2 dvv recorrect norecorrect noeigentest nogradstop gradientonly massweighted mw "
        "report tight verytight",
        "how to follow the path",
    ),
    refused(
        "irc",
        "downhill phase cartesian readisotopes",
        "asks for another path than the mass-weighted one from a saddle point",
    ),
    refused("irc", "restart", CHECKPOINT),
    refused("opt", "addgic readfreeze readopt rdopt", reasons.CONSTRAINTS),
    refused("opt", "z-matrix zmatrix", "holds a Z-matrix's numbers and shared variables; without it, all atoms relax"),
    refused("opt", "restart", CHECKPOINT),
    translated("freq", "temperature", reasons.THERMOCHEMISTRY, temperature=VALUE),
    translated("freq", "pressure", reasons.THERMOCHEMISTRY, pressure=VALUE),
    translated("freq", "scale", reasons.UNSCALED, scale=VALUE),
    harmless("freq", "numerical analytic step doublenumer fourpoint", reasons.SAME_DERIVATIVES),
    harmless("freq", "noraman hpmodes savenormalmodes savenm printderivatives noprintnm", reasons.PRINTING),
    not_computed("freq", "raman nraman nnraman vcd roa", reasons.RESPONSE),
    not_computed("freq", "anharmonic vibrot hinderedrotor internalmodes intmodes", "an analysis beyond harmonic modes"),
    refused("freq", "readisotopes", "reads masses after the molecule; write them beside the atoms, as in H(Iso=2)"),
    refused("freq", "projected", "projects out the reaction path, which is not available"),
    refused("freq", "readfc restart", CHECKPOINT),
    harmless("force", "nostep enonly stepsize", reasons.SAME_DERIVATIVES),
    translated("scrf", "pcm→iefpcm iefpcm cpcm smd", "`solvent_model`", solvent_model=WORD),
    translated("scrf", "solvent", "`solvent`", solvent=VALUE),
    translated("scrf", "read", "a section after the molecule, which may give `eps` alone", solvent_section=True),
    not_computed("scrf", "dovacuum", "the energy without the solvent"),
    refused("scrf", "dipole ipcm scipcm cosmors", "is a solvent model that is not available; IEFPCM, CPCM and SMD are"),
    refused("scrf", "checkpoint restart", CHECKPOINT),
    translated("scrf section", "eps", "`solvent`, as a dielectric constant", dielectric=VALUE),
    noted("scrf section", "radii alpha surface addsph noaddsph pdens", reasons.OWN_CAVITY),
    harmless("scrf section", "epsinf", "only excited states use it"),
    harmless("scrf section", "solventname stoichiometry", "they only name the solvent"),
    translated("em", "gd2→d2 gd3→d3zero gd3bj→d3bj", "the method's suffix", dispersion=WORD),
    refused("em", "pfd", "is a dispersion correction that is not available; GD2, GD3 and GD3BJ are"),
    translated("pseudo", "read cards", "core potentials by name, each its basis set's own", potentials=True),
    translated("integral", "grid", "see its values", options="grid"),
    *(
        row
        for scope in ("integral", "grid")
        for row in (
            translated(scope, "coarsegrid", "`grid` [35, 110]", grid="35110"),
            translated(scope, "sg1grid", "`grid` [50, 194]", grid="50194"),
            translated(scope, "finegrid", "`grid` [75, 302]", grid="75302"),
            translated(scope, "ultrafinegrid", "`grid` [99, 590]", grid="99590"),
            translated(scope, "superfinegrid", "`grid` [175, 974], or [250, 974] past neon", grid="superfine"),
        )
    ),
    translated("grid", "N", "`grid`: 199974 is [199, 974]", grid=WORD),
    noted(
        "integral",
        "dkh dkh2 douglaskrollhess",
        "DKH2 has point nuclei here, and finite ones in Gaussian: compare only differences of energies.",
        relativistic="dkh2",
    ),
    harmless("integral", "acc2e noxctest basistransform nobasistransform nodkh nofofcou", reasons.SAME_INTEGRALS),
    translated("stable", "opt", "`reference: auto`, unless the method has `U` or `RO`", follow=True),
    translated("stable", "rrhf internal", "the reference stays as it is", stay=True),
    harmless("stable", "ruhf rext noopt direct", "what we check anyway"),
    not_computed("stable", "crhf cuhf", "stability towards complex orbitals"),
    harmless(
        "scf",
        "qc xqc yqc sd ssd dm diis nodiis cdiis nocdiis damp nodamp ndamp fermi nofermi vshift novshift varacc "
        "novaracc incfock noincfock maxcycles maxconventionalcycles maxrot maxnr conver convergence tight verytight "
        "sleazy nosinglepoint finaliteration save",
        reasons.CONVERGENCE,
    ),
    harmless("scf", "direct nodirect incore noincore conventional pass nopass", reasons.SAME_INTEGRALS),
    harmless("scf", "nosymmetry intrep", reasons.SYMMETRY),
    noted("scf", "restart", ORBITALS),
    refused("scf", "symmetry dsymm fsymm", reasons.OCCUPATIONS),
    harmless("guess", "mix harris huckel core indo am1 always nosymm save print", reasons.START),
    translated(
        "guess", "read checkpoint tcheck restart", "the orbitals of the job before; else a note", earlier_orbitals=True
    ),
    refused("guess", "alter permute fragment cards input", reasons.OCCUPATIONS),
    refused("guess", "only", "stops before the SCF"),
    harmless("pop", "none minimal regular full always orbitals threshorbitals", reasons.PRINTING),
    not_computed(
        "pop",
        "npa nbo nbo6 nbo7 nboread nbo6read nbo7read savenbos savenlmos hirshfeld cm5 mk "
        "merzkollman esp chelp chelpg hly hlygat dipole mbs bonding",
        reasons.POPULATIONS,
    ),
    not_computed(
        "pop", "no noab naturalorbitals alphanatural betanatural spinnatural biorthogonalize", reasons.ORBITAL_FILE
    ),
    translated("pop", "readradii readatradii", "their section is passed over with the charges", radii=True),
    not_computed("pop", "…", reasons.POPULATIONS),
    not_computed("output", "wfn wfx …", reasons.ORBITAL_FILE),
    harmless("geom", "connectivity", "only force fields use its table of bonds"),
    harmless(
        "geom",
        "crowd nocrowd distance nodistance angle noangle dihedral nodihedral cangle cdihedral printinputorient notest",
        reasons.PRINTING,
    ),
    translated("geom", "checkpoint", "the last geometry of the job before", earlier_geometry="atoms"),
    translated("geom", "allcheckpoint", "with its charge and multiplicity", earlier_geometry="all"),
    translated("geom", "modredundant", "as in `opt`", modredundant=True),
    translated("geom", "newdefinition newredundant", "frees what the job before froze", release=True),
    refused("geom", "step", CHECKPOINT),
    refused("geom", "addgic readfreeze readopt", reasons.CONSTRAINTS),
    translated("units", "au bohr", "lengths in bohr", bohr=True),
    harmless("units", "angstroms degrees", "the default"),
    harmless("cphf", "grid conver maxinv simultaneous separate ao mo nordfreq", reasons.SAME_DERIVATIVES),
    harmless("iop", "N/33 2/9 2/11 2/12 3/36 6/7 6/8 6/9 6/10 6/11 6/12 6/28 9/40", reasons.PRINTING),
    harmless("iop", "5/6 5/7 5/13", reasons.CONVERGENCE),
    harmless("iop", "1/6 1/8 1/11", reasons.STEPS),
    harmless("iop", "2/15 2/16 2/17 2/18", reasons.SYMMETRY),
    not_computed("iop", "6/41 6/42 6/43 6/50 6/79 6/80", reasons.POPULATIONS),
    refused("iop", "3/74 3/76 3/77 3/78 3/107 3/108 3/124 3/174 3/175 3/176 3/177 3/178", reasons.OWN_FUNCTIONAL),
    harmless(
        "% lines",
        "chk oldchk schk rwf int d2e scr mem nproc nprocs nprocshared nproclinda nprocl cpu gpucpu lindaworkers usessh "
        "save nosave errorsave",
        reasons.RESOURCES,
    ),
    refused("% lines", "kjob subst", "changes which parts of Gaussian run"),
    abbreviated=True,
)
