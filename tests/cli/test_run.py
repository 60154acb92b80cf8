"""`trah run`, as a user calls it."""

import json
import subprocess
import sys

import pytest

from tests.cli.commands import CATION_ENERGY, EXAMPLES, WATER_ENERGY, h2, on_a_terminal

HEAVY = {"pyscf", "celery", "redis", "fastapi", "qcelemental", "qcengine", "numpy", "matplotlib"}


def loaded_by(code):
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    done = subprocess.run([sys.executable, "-c", f"{report}\n{code}"], capture_output=True, text=True, check=True)
    return set(done.stderr.split())


def test_help_loads_nothing_slow():
    loaded = loaded_by("from trah_service.cli import main; sys.argv[1:] = ['--help']; main()")
    assert "typer" in loaded
    assert not loaded & (HEAVY | {"httpx", "pydantic"})


def test_the_client_loads_neither_pyscf_nor_celery():
    loaded = loaded_by("from trah_service import AsyncClient, Client; Client(); AsyncClient()")
    assert "httpx" in loaded
    assert not loaded & HEAVY


def test_every_option_is_an_environment_variable():
    import typer.main

    from trah_service.cli import app

    commands = typer.main.get_command(app).commands
    assert commands.keys() == {
        "run",
        "optimize",
        "scan",
        "spins",
        "crossing",
        "irc",
        "couplings",
        "table",
        "submit",
        "status",
        "result",
        "cancel",
        "plot",
        "serve",
        "worker",
    }
    for command in commands.values():
        for option in (parameter for parameter in command.params if parameter.param_type_name == "option"):
            assert (option.envvar or "").startswith("TRAH_"), (command.name, option.name)


def test_in_a_pipe_iterations_are_plain_lines(trah, tmp_path):
    printed = trah("run", EXAMPLES / "water.json", "--driver", "gradient", "--output", "out.json").stdout
    result = json.loads((tmp_path / "out.json").read_text())
    assert result["properties"]["return_energy"] == pytest.approx(WATER_ENERGY, abs=1e-7)
    assert "\x1b" not in printed
    for row in result["extras"]["trah"]["iterations"]:
        assert f"{row['energy']:.10f}" in printed
    assert "a minimum" in printed
    assert f"{result['return_result'][-1]:.8f}" in printed


def test_xyz_from_windows_with_options_and_variables(trah, tmp_path):
    text = (EXAMPLES / "water.xyz").read_text().replace("\n", "\r\n")
    (tmp_path / "my water.txt").write_bytes(text.encode("utf-16"))
    words = ["--charge", "1", "--multiplicity", "2", "-k", "guess=core", "--ncores", "1", "--json"]
    done = trah("run", "my water.txt", "--method", "HF", *words, env={"TRAH_BASIS": "6-31G"})
    result = json.loads(done.stdout)
    assert result["return_result"] == pytest.approx(CATION_ENERGY, abs=1e-7)
    assert (result["molecule"]["name"], result["keywords"], done.stderr) == ("my water", {"guess": "core"}, "")


def test_on_a_terminal_progress_is_live_and_names_are_text(tmp_path):
    (tmp_path / "h2.json").write_text(json.dumps(h2(name="[red]:smile:\x1b]0;title\x07")))
    screen = on_a_terminal("run", tmp_path / "h2.json")
    assert "starting" in screen
    assert "\x1b[2K" in screen
    assert "[red]:smile:" in screen
    assert "\x1b]0" not in screen
    assert "-1.1167" in screen


def test_no_convergence_is_a_failure_with_its_trace(trah, water, tmp_path):
    done = trah("run", "-", "-k", "maxiter=1", "-o", "out.json", stdin=json.dumps(water), status=1)
    assert done.stderr.startswith("trah: convergence_error")
    assert len(done.stderr.splitlines()) == 1
    assert json.loads((tmp_path / "out.json").read_text())["error"]["extras"]["trah"]["iterations"]


def test_bad_chemistry_names_the_field(trah):
    assert "model.basis" in trah("run", EXAMPLES / "water.json", "--basis", "no-such", status=1).stderr


@pytest.mark.parametrize(
    ("file", "message"),
    [("absent.json", "cannot read absent.json"), (".", "cannot read ."), (EXAMPLES / "water.xyz", "choose a method")],
)
def test_a_file_that_makes_no_job_is_a_failed_operation(trah, file, message):
    error = json.loads(trah("run", file, "--json", status=1).stdout)["error"]
    assert error["error_type"] == "input_error"
    assert message in error["error_message"]


def test_an_output_that_would_be_lost_or_do_harm_is_refused_before_the_work(trah, tmp_path):
    (tmp_path / "he.xyz").write_text("He 0 0 0")
    assert "no folder" in trah("run", "he.xyz", "-o", "absent/out.json", status=2).stderr
    assert "would replace" in trah("run", "he.xyz", "-o", "./he.xyz", status=2).stderr
    assert (tmp_path / "he.xyz").read_text() == "He 0 0 0"
