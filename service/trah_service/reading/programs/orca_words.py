"""What ORCA's words mean, by its manual for versions 5 and 6. The settings of a block have its name as their scope."""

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
ORBITALS = reasons.earlier_orbitals("convert the .gbw file with orca_2mkl -molden")
_OWN_GRID = "ORCA's own grid settings are replaced by our fine grid, level 5."
_COSX_GRID = "Seminumerical exchange runs on our own grid, whichever the input names."

ORCA = Vocabulary(
    translated("!", "hf", "the method, and the default", method="hf"),
    translated(
        "!",
        "blyp olyp opbe xlyp glyp bpbe bpw91 mpwpw mpwlyp pbe rpbe revpbe pw86pbe rpw86pbe pw91 tpss revtpss m06l "
        "m06-l rscan r2scan scan b97m-v b97m-d3bj b97m-d4 b97-d3bj r2scan-3c bpw→bpw91 "
        "b97-3c b97-d bp→bp86-pw92 bp86→bp86-pw92 hfs→slater lda→svwn5 lsd→svwn5 vwn→svwn5 vwn5→svwn5 vwn3→svwn3 "
        "pwlda→lda,pw b97-d3→b97-d3bj scanfunc→scan",
        "a pure functional, by default with RI-J",
        method=WORD,
        pure=True,
    ),
    translated(
        "!",
        "pbe0 revpbe0 revpbe38 tpssh tpss0 m06 m062x m06-2x bhandhlyp pw6b95 b1lyp b3pw91 cam-b3lyp r2scanh r2scan0 "
        "r2scan50 wb97 wb97x wb97x-d3 wb97x-d3bj wb97x-d4 wb97x-v wb97m-v wb97m-d3bj wb97m-d4 wb97x-3c "
        "b3lyp→b3lyp5 b3lyp_tm→b3lyp5 b3lyp/g→b3lyp b3lyp_g→b3lyp b3pw→b3pw91 bhlyp→bhandhlyp "
        "b3p→b3p86-pw92 b3p86→b3p86-pw92 b1pw→b1pw91 mpw1pw mpw1lyp",
        "a hybrid functional, by default with RIJCOSX",
        method=WORD,
    ),
    translated("!", "d2 d3→d3bj d3bj d3zero d4", "the method's suffix", dispersion=WORD),
    translated("!", "nl scnl", "taken with a functional that is defined with VV10", vv10=True),
    translated("!", "def2-ecp", "taken if it is the basis set's own core potential", potential=WORD),
    translated("!", "abc atm", "the three-body term of D3", three_body=True),
    translated("!", "rhf uhf rohf rks uks roks", "`reference`", reference=WORD),
    translated("!", "zora dkh→dkh2 dkh2 x2c", "`relativistic`", relativistic=WORD),
    translated("!", "def2/j def2/jk", "`df_basis_scf`", fitting=WORD),
    noted("!", "autoaux …/j …/jk", reasons.OWN_FITTING, fitting=""),
    harmless("!", "…/c …-cabs frozencore nofrozencore loosepno normalpno tightpno", reasons.LATER_METHODS),
    translated(
        "!",
        "def2… minix ma-def2-… dhf-… cc-p… aug-cc-p… jul-cc-p… jun-cc-p… may-cc-p… apr-cc-p… pc-… pcseg-… aug-pc… "
        "x2c-… sarc… ano-… sto-… 3-21… 6-31… lanl2… zora-… dkh-… ma-zora-… ma-dkh-… sv svp tzv tzvp",
        "the basis set; by default def2-SVP",
        basis=WORD,
    ),
    translated("!", "nori nocosx norijcosx→nocosx rijk ri-jk→rijk rijcosx cosx→rijcosx", "`scf_type`", integrals=WORD),
    harmless("!", "ri ri-j split-ri-j nosplit-ri-j", "the default"),
    translated("!", "cpcm smd cpcm(…) smd(…)", "`solvent` and `solvent_model`", continuum=WORD),
    translated("!", "opt normalopt copt zopt", "an optimisation", optimize=True),
    translated(
        "!",
        "looseopt→gau_loose sloppyopt→gau_loose tightopt→gau_tight verytightopt→gau_verytight",
        "an optimisation with that `convergence_set`",
        optimize=True,
        thresholds=WORD,
    ),
    translated("!", "engrad", "the gradient", gradient=True),
    translated("!", "freq anfreq numfreq", "frequencies", frequencies=True),
    translated("!", "bohrs", "lengths in bohr", units="bohrs"),
    translated(
        "!",
        "defgrid1→3 defgrid2→3 defgrid3→4 grid1→3 grid2→3 grid3→3 grid4→3 grid5→4 grid6→5 grid7→6 finalgrid1→3 "
        "finalgrid2→3 finalgrid3→3 finalgrid4→3 finalgrid5→4 finalgrid6→5 finalgrid7→6",
        "the level of `grid` that is at least as fine",
        grid=WORD,
    ),
    noted("!", "gridxN finalgridxN nofinalgridx", _COSX_GRID),
    translated(
        "!",
        "mulliken→mulliken_charges loewdin→lowdin_charges mayer→mayer_indices",
        "`scf_properties`",
        analysis=WORD,
    ),
    noted("!", "moread", ORBITALS),
    translated("!", "dft", "needs a functional", dft=True),
    harmless("!", "sp energy angs nofinalgrid", "the default"),
    harmless(
        "!",
        "sloppyscf loosescf normalscf strongscf tightscf verytightscf extremescf scfconvN easyconv normalconv slowconv "
        "veryslowconv diis nodiis kdiis nokdiis soscf nososcf trah notrah damp nodamp lshift nolshift nrscf nonrscf",
        reasons.CONVERGENCE,
    ),
    harmless("!", "pmodel patom hueckel hcore autostart noautostart", reasons.START),
    harmless("!", "direct conv keepints readints", reasons.SAME_INTEGRALS),
    harmless("!", "numgrad", reasons.SAME_DERIVATIVES),
    harmless("!", "palN", reasons.RESOURCES),
    harmless("!", "usesym usesymmetry nousesym nousesymmetry", reasons.SYMMETRY),
    harmless(
        "!",
        "miniprint smallprint normalprint largeprint printbasis printmos noprintmos nomoprint printgap nopop "
        "nomulliken noloewdin nomayer reducedpop noreducedpop nopropfile",
        reasons.PRINTING,
    ),
    not_computed("!", "hirshfeld mbis npa nbo chelpg allpop", reasons.POPULATIONS),
    not_computed("!", "uno uco aim keepdens keepdensity", reasons.ORBITAL_FILE),
    not_computed("!", "xyzfile pdbfile", "a file of coordinates; see --save-geometry"),
    not_computed("!", "nmr", reasons.RESPONSE),
    not_computed("!", "vpt2", "an analysis beyond harmonic modes"),
    refused(
        "!",
        "mpN …-mp2 ccsd… …-ccsd… qcisd… cepa… nevpt2 …-nevpt2 b2…plyp ri-b2…plyp dsd-… pwpb95 adc2",
        reasons.CORRELATED,
    ),
    refused("!", "x3lyp o3lyp b97 b97-d4 lc-blyp", reasons.UNCONFIRMED),
    refused("!", "pwp pwp1 pw1pw gp g1p g3p g1lyp g3lyp b1p lc-pbe wr2scan", reasons.OTHER_FUNCTIONAL),
    refused("!", "xtb xtbN gfn… am1 pm3 mndo zindo… mm", reasons.SEMIEMPIRICAL),
    refused("!", "hf-3c pbeh-3c gcp(…)", "needs a counterpoise correction that we have only in the other 3c methods"),
    refused("!", "extrapolate… extrapolateep…", "is several calculations; give one job a file"),
    refused("!", "rijonx", "is fitted Coulomb with exact exchange, which is not available; use NoRI or RIJK"),
    refused("!", "cpcmc… cosmo… alpb…", "is a solvent model that is not available; CPCM and SMD are"),
    translated("!", "optts", "a transition state", optimize=True, transition=True),
    translated("!", "surfcrossopt", "a crossing with the multiplicity of `%mecp`", optimize=True, crossing=True),
    translated("!", "opth", "an optimisation of the hydrogens alone", optimize=True, frozen_others=True),
    noted("!", "irc", reasons.WHOLE_PATH, irc=True),
    refused("!", "scants", "is two steps here: `Opt` with the scan, then `trah optimize RESULT --transition-state`"),
    refused("!", "neb… …-neb… ci-opt", reasons.SADDLES),
    refused("!", "md goat", "explores many geometries, which is not available"),
    refused("!", "qm/… qmmm", "joins several methods, which is not available"),
    refused("!", "casscf", reasons.ACTIVE_SPACE),
    refused("!", "smear fracocc fod", reasons.FRACTIONS),
    refused("!", "deltascf", reasons.OCCUPATIONS),
    refused("!", "noiter", "stops before the SCF"),
    refused("!", "decontract…", "uncontracts basis sets; give a basis with `unc-` before its name"),
    # Blocks.
    translated("%", "scf method basis cpcm rel geom freq irc mecp elprop output coords", "see their settings"),
    harmless("%", "pal maxcore base id", reasons.RESOURCES),
    harmless("%", "sym symmetry", reasons.SYMMETRY),
    noted("%", "moinp", ORBITALS),
    not_computed("%", "plots loc", reasons.ORBITAL_FILE),
    not_computed("%", "nbo chelpg", reasons.POPULATIONS),
    not_computed("%", "eprnmr", reasons.RESPONSE),
    not_computed("%", "vpt2", "an analysis beyond harmonic modes"),
    refused("%", "tddft cis rocis esd", reasons.EXCITED),
    refused("%", "mp2 mdci mrci autoci", reasons.CORRELATED),
    refused("%", "casscf", reasons.ACTIVE_SPACE),
    refused("%", "neb conical", reasons.SADDLES),
    refused("%", "paras", reasons.CONSTRAINTS),
    refused("%", "pointcharges", reasons.CHARGES),
    refused("%", "compound", reasons.SECOND_JOB),
    translated("%scf", "hftyp", "`reference`", block_reference=VALUE),
    translated("%scf", "flipspin", "`broken_symmetry`, with `FinalMs`", flipspin=VALUE),
    translated("%scf", "finalms", "the multiplicity after `FlipSpin`", finalms=VALUE),
    translated("%scf", "brokensym", "`broken_symmetry`", brokensym=VALUE),
    translated("%scf", "stabperform", "we always check stability", stability=VALUE),
    translated("%scf", "stabrestartuhfifunstable", "`reference: auto` for a restricted singlet", follow=VALUE),
    translated("%scf", "guess", "`MORead` as above; any other start is harmless", guess=VALUE),
    noted("%scf", "moinp", ORBITALS),
    harmless(
        "%scf",
        "maxiter convergence convforced convcheckmode tole tolrmsp tolmaxp tolerr tolg tolx cnvdiis cnvkdiis cnvsoscf "
        "cnvdamp cnvshift cnvzerner diis kdiis soscf damp shift trah diismaxeq diisstart diismaxit diisbfac diismaxc "
        "soscfstart soscfmaxit soscfmaxstep dampfac damperr dampmin dampmax levelshift lshift shifterr autotrah "
        "autotrahtol autotrahiter autotrahninter stabnroots stabmaxdim stabmaxiter stabnguess stabdtol stabrtol "
        "stablambda",
        reasons.CONVERGENCE,
    ),
    harmless("%scf", "guessmode guessmix autostart", reasons.START),
    harmless("%scf", "thresh tcut directresetfreq scfmode keepints readints", reasons.SAME_INTEGRALS),
    harmless("%scf", "maxdisk maxintmem maxcore", reasons.RESOURCES),
    harmless("%scf", "print[…] printlevel", reasons.PRINTING),
    not_computed("%scf", "keepdens", reasons.ORBITAL_FILE),
    refused("%scf", "smeartemp fracocc", reasons.FRACTIONS),
    refused("%scf", "rotate rohf_case alphaconf betaconf", reasons.OCCUPATIONS),
    refused("%scf", "efield qfield", reasons.FIELD),
    refused("%scf", "sthresh", "drops nearly dependent functions, which changes the basis"),
    translated("%method", "method functional runtyp", "as the same word after `!`", simple=VALUE),
    noted("%method", "grid finalgrid angulargrid intacc specialgridatoms specialgridintacc", _OWN_GRID, grid="5"),
    translated("%method", "ri", "`off` is `NoRI`", fitted=VALUE),
    noted("%method", "gridx intaccx angulargridx", _COSX_GRID),
    harmless("%method", "z_solver z_maxiter z_tol z_maxdiis z_shift", reasons.SAME_DERIVATIVES),
    harmless("%method", "frozencore", reasons.LATER_METHODS),
    refused(
        "%method",
        "exchange correlation ldaopt scalhfx scaldfx scalggac scalldac acm rangesep… d3s6 d3s8 d3a1 d3a2 d4s6 d4s8 "
        "d4a1 d4a2 d4s9",
        reasons.OWN_FUNCTIONAL,
    ),
    translated("%basis", "basis", "the basis set", block_basis=VALUE),
    translated("%basis", "newgto", "`basis_by_element`, if it gives a name; also after an atom", newgto=VALUE),
    translated("%basis", "newecp", "taken if it names the basis set's own core potential", newecp=VALUE),
    translated("%basis", "aux auxj auxjk", "as the same name after `!`", simple=VALUE),
    noted("%basis", "newauxgto newauxjgto newauxjkgto", reasons.OWN_FITTING, fitting=""),
    harmless("%basis", "auxc newauxcgto cabs pcdtrimauxc", reasons.LATER_METHODS),
    refused("%basis", "addgto gtoname ecp delecp pcdtrimbas decontract…", reasons.OWN_BASIS),
    translated("%cpcm", "smd", "`solvent_model`", smd=VALUE),
    translated("%cpcm", "smdsolvent solvent", "`solvent`", solvent=VALUE),
    translated("%cpcm", "epsilon", "`solvent`, as a dielectric constant", dielectric=VALUE),
    translated("%cpcm", "fepstype", "taken if it is `CPCM`", screening=VALUE),
    noted("%cpcm", "surfacetype num_leb", reasons.OWN_CAVITY),
    harmless("%cpcm", "refrac", "only excited states use it"),
    translated("%rel", "method", "as the same word after `!`", simple=VALUE),
    translated("%rel", "order", "taken if it is 2", order=VALUE),
    harmless("%rel", "picturechange", "only properties use it"),
    refused("%rel", "finitenuc onecenter", "changes the relativistic Hamiltonian in a way that is not available"),
    translated("%geom", "convergence", "`convergence_set`", geometry_convergence=VALUE),
    noted("%geom", "tole tolrmsg tolmaxg tolrmsd tolmaxd", reasons.OWN_THRESHOLDS),
    harmless(
        "%geom",
        "maxiter calc_hess recalc_hess numhess trust maxstep inhess inhessname step update coordsys "
        "enforcestrictconvergence",
        reasons.STEPS,
    ),
    translated("%geom", "constraints", "`constraints`: B, A, D and C, without wildcards", constraints=VALUE),
    translated("%geom", "scan", "a relaxed scan of one coordinate", scan=VALUE),
    translated("%geom", "optimizehydrogens", "all other atoms are frozen", frozen_others=VALUE),
    translated("%geom", "freezehydrogens", "they are frozen", frozen_hydrogens=VALUE),
    translated("%geom", "ts_search", "a transition state", transition=True),
    refused("%geom", "invertconstraints connectfragments potentials", reasons.CONSTRAINTS),
    refused("%geom", "ts_mode ts_active_atoms", "chooses the mode to climb; here it is the lowest one"),
    translated("%mecp", "mult", "the second multiplicity", second_multiplicity=VALUE),
    harmless(
        "%irc",
        "maxiter direction printlevel inithess hess_filename init_displ scale_init_displ de_init_displ scale_displ_sd "
        "adapt_scale_displ sd_parabolicfit interpolate_only do_sd_corr scale_displ_sd_corr sd_corr_parabolicfit "
        "tolrmsg tolmaxg",
        "how to follow the path",
    ),
    translated("%freq", "temp", reasons.THERMOCHEMISTRY, temperature=VALUE),
    translated("%freq", "pressure", reasons.THERMOCHEMISTRY, pressure=VALUE),
    translated("%freq", "scalfreq", reasons.UNSCALED, scale=VALUE),
    translated("%freq", "anfreq numfreq", "frequencies", frequencies=VALUE),
    harmless("%freq", "restart centraldiff increment dx", reasons.SAME_DERIVATIVES),
    translated("%freq", "quasirrho", reasons.THERMOCHEMISTRY, quasi_rrho=VALUE),
    not_computed("%freq", "qrrhoreffreq cutofffreq", "a quasi-harmonic free energy with these frequencies"),
    not_computed("%freq", "dovcd", reasons.RESPONSE),
    translated("%elprop", "dipole quadrupole", "`scf_properties`", analysis=WORD),
    not_computed("%elprop", "polar …", reasons.RESPONSE),
    harmless("%elprop", "solver tol maxiter maxdiis levelshift printlevel", "only the response properties use it"),
    not_computed("%output", "print[p_hirshfeld] print[p_mbis] print[p_npa] print[p_nbo]", reasons.POPULATIONS),
    translated(
        "%output", "print[p_mayer]→mayer_indices print[p_loewdin]→lowdin_charges", "`scf_properties`", analysis=WORD
    ),
    not_computed("%output", "print[p_uno…]", reasons.ORBITAL_FILE),
    not_computed("%output", "xyzfile pdbfile", "a file of coordinates; see --save-geometry"),
    harmless("%output", "print[…] printlevel", reasons.PRINTING),
    not_computed("%output", "…", "one of ORCA's files; see --output"),
    translated("%coords", "ctyp", "the kind of coordinates that follow `coords`", coordinates=VALUE),
    translated("%coords", "charge", "the charge", charge=VALUE),
    translated("%coords", "mult", "the multiplicity", multiplicity=VALUE),
    translated("%coords", "units", "ångström or bohr", units=VALUE),
)
