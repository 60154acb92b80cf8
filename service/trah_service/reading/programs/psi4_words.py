"""What Psi4's words mean, by version 1.11."""

from __future__ import annotations

from trah_schemas.psi4_keywords import NOT_NEEDED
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
ORBITALS = reasons.earlier_orbitals("write them to a Molden or fchk file")
KEYWORDS = "reference scf_type df_basis_scf puream d_convergence e_convergence dft_radial_points dft_spherical_points"

PSI4 = Vocabulary(
    translated("call", "energy", "the energy", calculation="energy"),
    translated("call", "gradient", "the gradient", calculation="gradient"),
    translated("call", "frequency frequencies freq hessian", "frequencies", calculation="frequencies"),
    translated("call", "optimize opt", "an optimisation", calculation="optimize"),
    translated("call", "properties prop", "the driver `properties`", calculation="properties"),
    translated("call", "oeprop", "see the properties"),
    translated("call", "geometry", "as `molecule { }`"),
    translated("call", "set_options", "as `set { }`"),
    translated("call", "set_molecular_charge set_multiplicity", "the molecule's charge and multiplicity"),
    translated("call", "activate set_active_molecule", "chooses the molecule"),
    harmless(
        "call",
        "print print_out print_variables print_in_input_format print_distances print_out_in_bohr print_out_in_angstrom "
        "banner compare compare_… variable scalar_variable array_variable get_variable nuclear_repulsion_energy "
        "array asarray from_list from_array format int float str abs round len range time",
        "they print, compare or hold numbers",
    ),
    harmless(
        "call",
        "set_memory set_memory_bytes set_num_threads set_output_file be_quiet clean clean_variables update_geometry",
        reasons.RESOURCES,
    ),
    harmless("call", "reset_point_group", reasons.SYMMETRY),
    not_computed("call", "molden write_molden write_nbo fchk cubeprop to_file", reasons.ORBITAL_FILE),
    not_computed("call", "save_xyz_file", "a file of coordinates; see --save-geometry"),
    not_computed("call", "gdma", reasons.POPULATIONS),
    refused("call", "tdscf", reasons.EXCITED),
    refused(
        "call", "cbs database db ip_fitting frac_traverse frac_nuke", "is several calculations; give one job a file"
    ),
    translated("argument", "molecule", "chooses the molecule"),
    translated("argument", "dft_functional", "the method, if it is a name"),
    translated("argument", "properties", "see the properties"),
    noted("argument", "restart_file ref_wfn", ORBITALS),
    harmless("argument", "return_wfn return_history", "what Python gets back"),
    harmless("argument", "dertype ref_gradient", reasons.SAME_DERIVATIVES),
    harmless("argument", "engine", reasons.STEPS),
    not_computed("argument", "write_orbitals", reasons.ORBITAL_FILE),
    refused("argument", "bsse_type", "is several calculations; run each with ghost atoms, or use QCManyBody"),
    refused("argument", "external_potentials", reasons.CHARGES),
    refused("argument", "optimizer_keywords", "may hold constraints, which are not available"),
    translated(
        "property",
        "dipole quadrupole mulliken_charges lowdin_charges mbis_charges mayer_indices wiberg_lowdin_indices",
        "`scf_properties`",
        analysis=WORD,
    ),
    not_computed("property", "…", "a property that scf_properties does not have"),
    translated("set", "basis", "the basis set; `basis { assign … }` too"),
    translated("set", KEYWORDS, "the keyword of that name"),
    translated("set", "scf_properties", "see the properties"),
    translated("set", "g_convergence", "`convergence_set`"),
    translated("set", "opt_type", "a minimum with `min`, a transition state with `ts`"),
    translated("set", "guess", "`read` gets a note on --orbitals; any other start is harmless"),
    translated("set", "t p", reasons.THERMOCHEMISTRY),
    noted(
        "set",
        "dft_pruning_scheme dft_radial_scheme dft_nuclear_scheme dft_spherical_scheme dft_bs_radius_alpha "
        "dft_vv10_radial_points dft_vv10_spherical_points mbis_radial_points mbis_spherical_points",
        "The grids have Psi4's number of points for the functional, and are otherwise PySCF's.",
    ),
    noted("set", "max_…_g_convergence rms_…_g_convergence", reasons.OWN_THRESHOLDS),
    harmless("set", f"maxiter {NOT_NEEDED['convergence']}", reasons.CONVERGENCE),
    harmless("set", NOT_NEEDED["start"], reasons.START),
    harmless("set", NOT_NEEDED["integrals"], reasons.SAME_INTEGRALS),
    harmless("set", f"{NOT_NEEDED['printing']} writer_file_label", reasons.PRINTING),
    harmless("set", f"{NOT_NEEDED['later methods']} r_convergence", reasons.LATER_METHODS),
    harmless(
        "set",
        "geom_maxiter opt_coordinates full_hess_every step_type hess_update intrafrag_step_limit dynamic_level "
        "consecutive_backsteps ensure_bt_convergence cart_hess_read",
        reasons.STEPS,
    ),
    harmless("set", "points disp_size fd_project dertype", reasons.SAME_DERIVATIVES),
    not_computed("set", "molden_write save_uhf_nos cubeprop_… cubic_grid_…", reasons.ORBITAL_FILE),
    not_computed(
        "set",
        "hessian_write gradient_write normal_modes_write print_trajectory_xyz_file write_opt_history",
        "one of Psi4's files; see --output",
    ),
    not_computed("set", "max_radial_moment gdma_…", reasons.POPULATIONS),
    refused("set", "docc socc mom_start mom_occ mom_vir", reasons.OCCUPATIONS),
    refused("set", "frac_…", reasons.FRACTIONS),
    refused("set", "perturb_…", reasons.FIELD),
    refused("set", "tdscf_…", reasons.EXCITED),
    refused("set", "irc_…", reasons.SADDLES),
    refused("set", "frozen_… ranged_… fixed_… ext_force_…", reasons.CONSTRAINTS),
    refused(
        "set",
        "dft_alpha dft_omega dft_alpha_c dft_omega_c dft_dispersion_parameters nl_dispersion_parameters dft_vv10_b "
        "dft_vv10_c dft_vv10_postscf dft_grac_…",
        reasons.OWN_FUNCTIONAL,
    ),
    refused("set", "pcm pcm_… ddx ddx_… pe", "has its own cavity and settings; give the keyword solvent instead"),
    refused(
        "set",
        "relativistic basis_relativistic",
        "is set up in another basis than ours; give the keyword relativistic instead",
    ),
    refused(
        "set",
        "s_tolerance s_cholesky_tolerance df_fitting_condition",
        "drops nearly dependent functions, which changes the basis",
    ),
    refused("set", "rotational_symmetry_number", "is found from the geometry here"),
)
