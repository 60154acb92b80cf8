"""A data folder that the first store format wrote, copied while a job ran, opens in every later release."""

import os
import tarfile
from pathlib import Path

import pytest

from tests.sampling import slow
from tests.service.harness import running_service, running_store, wait_for
from tests.service.jobs import H2_ENERGY, pyscf_energy
from tests.service.write_data_folder import BATCH, TOKENS
from trah_service.store.connection import STORE_FORMAT
from trah_service.store.leases import LeaseStore

DATA = Path(__file__).with_name("data")


def migrate_and_cut_short(folder):
    """As a kill in the middle of the migration leaves the journal."""
    [journal] = folder.glob("appendonlydir/*.incr.aof")
    with running_store(folder) as store:
        size = journal.stat().st_size
        LeaseStore(store.url.removesuffix("/2")).queues()
    assert journal.stat().st_size > size
    os.truncate(journal, (size + journal.stat().st_size) // 2)


@pytest.mark.parametrize(
    ("store_format", "is_cut"),
    [slow(1, False), (1, True), *((n, False) for n in range(2, STORE_FORMAT)), slow(STORE_FORMAT, False)],
)
def test_an_old_data_folder_opens_and_its_jobs_go_on(tmp_path, store_format, is_cut):
    with tarfile.open(DATA / f"store-format-{store_format}.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    if is_cut:
        migrate_and_cut_short(tmp_path / "data")
    with running_service(tmp_path, env=TOKENS) as service:
        service.http.headers["Authorization"] = "Bearer hers"
        queued, cancelled, running, refused, first, failed, succeeded = service.http.get("/v1/jobs").json()["jobs"]

        wait_for(lambda: "trah_jobs_unfiled 0" in service.http.get("/metrics").text)
        assert list(tmp_path.glob(f"data/results/*/{succeeded['id']}.result"))
        result = service.result(succeeded["id"])
        assert result["schema_version"] == 2
        assert result["return_result"] == succeeded["energy"] == pytest.approx(H2_ENERGY, abs=5e-5)
        events = service.http.get(f"/v1/jobs/{succeeded['id']}/events").text
        assert events.count("event: iteration") == len(result["extras"]["trah"]["iterations"])
        errors = [service.result(job["id"])["error"]["error_type"] for job in (failed, refused, cancelled)]
        assert errors == ["convergence_error", "input_error", "cancelled"]
        assert (queued["name"], queued["status"], queued["queue"]) == ("queued", "queued", "big")

        batch = service.http.post("/v1/batches", json=BATCH, headers={"Idempotency-Key": "kept"}).json()
        assert batch["jobs"] == [{"id": first["id"], "status": "succeeded"}, {"id": refused["id"], "status": "failed"}]

        job_input = service.http.get(f"/v1/jobs/{running['id']}/input").json()
        result, job = service.result(running["id"]), service.job(running["id"])
        assert (job["attempts"], job["resumed"], job["priority"], job["time_limit"]) == (2, True, 5, 3600)
        assert result["return_result"] == pytest.approx(pyscf_energy(job_input), abs=1e-8)
        rows = service.http.get(f"/v1/jobs/{running['id']}/events").text.split('"energy":')
        assert result["extras"]["trah"]["iterations"][0]["energy"] < float(rows[1].split(",")[0]) - 1e-6

        # Whichever format filed them, a file that is zeroed or cut is refused.
        for job, part, route in [
            (succeeded, "input", "input"),
            (failed, "result", "result"),
            (first, "trace", "events"),
        ]:
            [path] = tmp_path.glob(f"data/results/*/{job['id']}.{part}")
            content = path.read_bytes()
            for damaged in (bytes(len(content)), content[:-1], content[:20] + bytes(8) + content[28:], b""):
                path.write_bytes(damaged)
                assert service.http.get(f"/v1/jobs/{job['id']}/{route}").status_code == 410
            path.unlink()
            assert service.http.get(f"/v1/jobs/{job['id']}/{route}").status_code == 410
        assert service.http.get("/v1/info").json()["store_format"] == STORE_FORMAT

        service.http.headers["Authorization"] = "Bearer his"
        [his] = service.http.get("/v1/jobs").json()["jobs"]
        assert service.result(his["id"])["success"]
