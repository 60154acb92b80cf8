"""Submits jobs while it kills, pauses and fills the service's parts, then checks that each ended once and rightly.

python -m benchmarks.service.faults                 `trah serve` with its embedded Valkey, on loopback
python -m benchmarks.service.faults --namespaces    redis-server over TCP, workers on hosts of their own (as root)
"""

import argparse
import json
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.service.deployments import OneMachine, SeveralHosts, enter_own_network
from tests.service.harness import wait_for
from tests.service.jobs import hydrogen, pyscf_energy, water


def make_job(number, random_numbers):
    """Every job has an energy of its own, so that a result under the wrong id shows."""
    if number % 3 == 0:
        return hydrogen(1.0 + number / 300, "cc-pvdz")
    job = water()
    job["molecule"]["geometry"][2] = -random_numbers.uniform(0, 0.2)
    return job


def insist(http, method, path, **request):
    """As a careful client does: tries again after a 503 or a broken connection."""
    for _ in range(400):
        with suppress(httpx.TransportError):
            answer = http.request(method, path, **request)
            if answer.status_code != 503:
                return answer.raise_for_status()
        time.sleep(0.25)
    raise TimeoutError(f"{method} {path} had no answer in 400 tries")


def submit_under_faults(deployment, http, jobs, n_faults, random_numbers):
    def submit(numbers):
        posts = ({"json": jobs[n], "headers": {"Idempotency-Key": f"job-{n}"}} for n in numbers)
        return {
            n: insist(http, "POST", "/v1/jobs", **post).json()["id"] for n, post in zip(numbers, posts, strict=True)
        }

    faults = [deployment.faults[n % len(deployment.faults)] for n in range(n_faults)]
    random_numbers.shuffle(faults)
    ids = {}
    with ThreadPoolExecutor(1) as client:
        for number, fault in enumerate(faults):
            deployment.wait_until_whole()
            share = range(number, len(jobs), n_faults)
            submitted = client.submit(submit, share)
            # Half of the moments fall among the submissions, the rest among the running jobs.
            time.sleep(random_numbers.uniform(0, len(share) * random_numbers.choice([0.01, 0.05])))
            fault(random_numbers)
            ids |= submitted.result()
    return [ids[n] for n in range(len(jobs))], Counter(fault.__name__ for fault in faults)


def audit(http, jobs, ids):
    def counts():
        return insist(http, "GET", "/v1/jobs").json()["counts"]

    wait_for(lambda: not (now := counts())["queued"] + now["running"] or time.sleep(0.3), 600, "the jobs to end")
    records = [insist(http, "GET", f"/v1/jobs/{job_id}").json() for job_id in ids]
    results = [insist(http, "GET", f"/v1/jobs/{job_id}/result").json() for job_id in ids]
    errors = [
        abs(result.get("return_result", 0) - pyscf_energy(job)) for job, result in zip(jobs, results, strict=True)
    ]
    families = {family.name: family for family in text_string_to_metric_families(insist(http, "GET", "/metrics").text)}
    return {
        "accepted": len(set(ids)),
        "stored": sum(counts().values()),
        "endings": int(sum(sample.value for sample in families["trah_jobs_finished"].samples)),
        "right_energies": sum(error < 1e-8 for error in errors),
        "largest_error": max(errors),
        "jobs_started_again": sum(record["attempts"] > 1 for record in records),
    }


def run(deployment_class, folder, n_jobs, n_faults, seed):
    random_numbers, began = random.Random(seed), time.monotonic()
    jobs = [make_job(number, random_numbers) for number in range(n_jobs)]
    with ExitStack() as stack:
        deployment = deployment_class(Path(folder), stack)
        http = stack.enter_context(httpx.Client(base_url=deployment.service.url, timeout=60, trust_env=False))
        ids, faults = submit_under_faults(deployment, http, jobs, n_faults, random_numbers)
        report = audit(http, jobs, ids) | {"kills_in_mid_move": getattr(deployment, "caught_filing", 0)}
    report["stale_attempts_refused"] = sum(log.read_text().count('"taken away"') for log in Path(folder).glob("*.log"))
    passed = all(report[name] == n_jobs for name in ("accepted", "stored", "endings", "right_energies"))
    return {"passed": passed, "faults": dict(faults), **report, "seconds": round(time.monotonic() - began)}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--jobs", type=int, default=300)
    parser.add_argument("--faults", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--namespaces", action="store_true", help="needs redis-server, iproute2 and nftables")
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the logs and the data")
    options = parser.parse_args()
    if options.namespaces:
        enter_own_network(__spec__.name)
    with tempfile.TemporaryDirectory() as temporary:
        deployment_class = SeveralHosts if options.namespaces else OneMachine
        report = run(deployment_class, options.keep or temporary, options.jobs, options.faults, options.seed)
    print(json.dumps(report, indent=2))
    return 0 if report["passed"] else 1


if __name__ == "__main__":
    sys.exit(main())
