"""`check_job` on JSON from anyone: it passes or raises InputError, and the text reaches no file and no interpreter."""

import contextlib
import copy
import sys

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.harness.cases import compute
from tests.harness.jobs import HYDROGEN, HYDROGEN_IODIDE, WATER, as_v2, atom, job, succeeded
from trah_core.errors import InputError
from trah_qcengine.validation import check_job
from trah_schemas.keywords import Keywords

LEAVES = st.one_of(
    st.sampled_from(
        [None, True, False, 0, 1, 2, 3, -1, 0.5, 1e300, 1e-300, 10**400, 2**63, "", "1", "nan", "H", "x2c"]
    ),
    st.integers(),
    st.floats(),
    st.text(st.characters(), max_size=8),
)
VALUES = st.recursive(
    LEAVES, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=4), inner), max_leaves=6
)


@pytest.fixture(scope="module")
def good_jobs():
    """Between them they use every field."""
    earlier = succeeded(compute(job(HYDROGEN_IODIDE, "lanl2dz", protocols={"wavefunction": "return_results"})))
    molecule = WATER | {
        "name": "water",
        "comment": "",
        "molecular_charge": 0,
        "molecular_multiplicity": 1,
        "real": [True, True, True],
        "masses": [15.99491462, 1.00782503, 1.00782503],
        "mass_numbers": [16, 1, 1],
        "atomic_numbers": [8, 1, 1],
        "atom_labels": ["", "a", "b"],
        "connectivity": [[0, 1, 1]],
        "fragments": [[0, 1], [2]],
        "fragment_charges": [-1, 1],
        "fragment_multiplicities": [1, 1],
        "fix_com": True,
        "fix_symmetry": "c1",
        "validated": False,
        "extras": {},
        "provenance": {"creator": "me", "version": "1", "routine": "hand"},
    }
    defaults = Keywords().model_dump() | {"scf_type": "df", "df_basis_scf": "def2-universal-jkfit", "solvent": 2.0}
    full = job(molecule, method="pbe-d3bj", protocols={"stdout": True}, **defaults) | {"id": "1", "extras": {}}
    restart = job(HYDROGEN_IODIDE, earlier["wavefunction"]["basis"], initial_wavefunction=earlier["wavefunction"])
    flip = job(HYDROGEN, broken_symmetry={"high_spin_multiplicity": 3, "flip_atoms": [0]}, basis_by_element={"H": "dz"})
    jobs = [full, as_v2(full), job(molecule | {"validated": True}), restart, flip, earlier]
    assert all(check_job(good).n_basis_functions for good in jobs)
    return jobs


def spoil(value, data):
    """A copy with one value, at any depth, replaced or removed."""
    if not (isinstance(value, dict | list) and value) or data.draw(st.integers(0, 11)) == 11:
        return data.draw(VALUES)
    spoiled = copy.copy(value)
    key = data.draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
    if data.draw(st.integers(0, 19)) == 19:
        del spoiled[key]
    else:
        spoiled[key] = spoil(value[key], data)
    return spoiled


@settings(max_examples=300, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_any_json_passes_or_is_refused(good_jobs, data):
    spoiled = good_jobs[data.draw(st.integers(0, len(good_jobs) - 1))]
    for _ in range(data.draw(st.integers(1, 2))):
        spoiled = spoil(spoiled, data)
    try:
        summary = check_job(spoiled)
    except InputError as error:
        assert error.field and 0 < len(str(error).encode()) < 2000
    else:
        assert summary.n_atoms > 0 and summary.n_basis_functions > 0


def test_text_is_neither_opened_nor_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("sto-3g", "sto3g", "mine.nw"):
        (tmp_path / name).write_text("H S\n1.0 1.0\nH S\n0.3 1.0\n")
    texts = ["mine.nw", str(tmp_path / "mine.nw"), "H S\n1.0 (1+1)", "(1+1)*HF", "unc-mine.nw", "sto-3g@1s"]
    jobs = [job(HYDROGEN, basis=text) for text in texts] + [job(HYDROGEN, method=text) for text in texts]
    jobs += [job(HYDROGEN, **{name: text}) for text in texts for name in ("df_basis_scf", "solvent")]
    jobs += [job(HYDROGEN, basis_by_element={"H": text}) for text in texts]
    jobs += [
        job(HYDROGEN | {name: [text] * size}) for text in texts for name, size in [("symbols", 2), ("geometry", 6)]
    ]

    def check_all():
        assert check_job(job(HYDROGEN, "sto-3g")).n_basis_functions == 2
        for bad in jobs:
            with pytest.raises(InputError):
                check_job(bad)

    check_all()  # loads the modules and the libraries' own tables
    with audited("open", "exec", "compile", "os.system", "subprocess.Popen", "tempfile.mkstemp") as events:
        check_all()
    assert events == []


@contextlib.contextmanager
def audited(*names):
    events, watched = [], set(names)
    sys.addaudithook(lambda name, arguments: events.append((name, arguments)) if name in watched else None)
    try:
        yield events
    finally:
        watched.clear()  # a hook cannot be removed


@pytest.mark.parametrize("momenta", [[0], [1], [0, 2], [0, 1, 7]])
def test_any_basis_set_gets_a_fitting_basis(momenta):
    shell = {"harmonic_type": "spherical", "exponents": [1.0], "coefficients": [[1.0]]}
    centre = {"electron_shells": [shell | {"angular_momentum": [momentum]} for momentum in momenta]}
    basis = {"name": "odd", "center_data": {"c": centre}, "atom_map": ["c"]}
    assert check_job(job(atom("Fe", molecular_charge=24), basis, scf_type="df")).n_atoms == 1


def test_many_fragments_need_no_search():
    """QCElemental alone would try 2⁶⁰ combinations of their multiplicities."""
    chain = {
        "symbols": ["H"] * 60,
        "geometry": [[0, 0, 3 * i] for i in range(60)],
        "fragments": [[i] for i in range(60)],
    }
    assert check_job(job(chain | {"molecular_charge": 1, "molecular_multiplicity": 2})).n_atoms == 60
