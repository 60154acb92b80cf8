"""Schemathesis against the service's own OpenAPI document."""

import subprocess
import sysconfig
from pathlib import Path

import pytest

from tests.sampling import slow
from tests.service.harness import running_service

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance,ignored_auth"


@pytest.mark.parametrize("examples", [6, slow(20)])
def test_no_request_gives_a_500_or_an_undocumented_answer(tmp_path, examples):
    # Without workers nothing would ever end a wait, so the waits are set and the event stream is left to other tests.
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"query.wait" = "0"\n')
    with running_service(tmp_path, "--workers", "0", env={"TRAH_TOKENS": "fuzz:token"}) as service:
        command = [Path(sysconfig.get_path("scripts")) / "schemathesis", "run", f"{service.url}/openapi.json"]
        command += ["--seed", "1", "--max-examples", str(examples), "--phases", "examples,fuzzing", "--checks", CHECKS]
        command += ["--header", "Authorization: Bearer token", "--exclude-path-regex", "/events$"]
        command += ["--request-timeout", "60", "--suppress-health-check", "all", "--no-color"]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert run.returncode == 0, run.stdout[-6000:] + run.stderr[-2000:]
        assert any(event["event"] == "job accepted" for event in service.events())
        assert not [event for event in service.events() if event["level"] == "error"]
