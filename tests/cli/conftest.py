import json
import logging
import os
import signal
from contextlib import chdir
from pathlib import Path

import pytest
from typer.testing import CliRunner

from tests.cli.commands import EXAMPLES
from trah_service.cli import app


@pytest.fixture
def trah(tmp_path, monkeypatch):
    """Runs a command in an empty folder, and checks its exit status.

    It runs in this process, since a new one would load the libraries for seconds. The docs' snippets, and the tests
    of signals and terminals, start the installed command.
    """

    def run(*words, status=0, env=None, stdin=None):
        with chdir(tmp_path):
            done = CliRunner().invoke(app, list(map(str, words)), input=stdin, env=env, catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    for name in [name for name in os.environ if name.startswith("TRAH_")]:
        monkeypatch.delenv(name)
    # Another test may have run geomeTRIC by itself, which leaves its log switched on.
    monkeypatch.setattr(logging.getLogger("geometric.nifty"), "handlers", [])
    before = signal.getsignal(signal.SIGTERM)
    yield run
    signal.signal(signal.SIGTERM, before)


@pytest.fixture
def water():
    return json.loads(Path(EXAMPLES, "water.json").read_text())
