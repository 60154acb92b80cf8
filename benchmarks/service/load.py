"""What the service adds to a job, and how it answers with many jobs queued and stored. All of it on loopback.

python -m benchmarks.service.load
"""

import argparse
import asyncio
import json
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import numpy

from tests.service.harness import running_service
from tests.service.jobs import hydrogen, water
from trah_qcengine.runner import run_job
from trah_service.store.connection import SCRIPT, connect, script_arguments
from trah_service.store.jobs import Item, JobStore, Submission
from trah_service.store.packing import pack


def milliseconds(call):
    began = time.perf_counter()
    call()
    return 1000 * (time.perf_counter() - began)


def spread(times):
    return {
        "median_ms": round(numpy.median(times), 1),
        "p99_ms": round(numpy.percentile(times, 99), 1),
        "n": len(times),
    }


def get(service, path):
    return milliseconds(lambda: service.http.get(path).raise_for_status())


def overhead(folder):
    """The same job in turns through POST /v1/compute and in this process."""

    def remote():
        assert service.http.post("/v1/compute", json=hydrogen()).json()["success"]

    def local():
        assert run_job(hydrogen(), ncores=1, memory_gib=2)["success"]

    with running_service(folder) as service:
        through_service, in_process = numpy.array([(milliseconds(remote), milliseconds(local)) for _ in range(210)])[
            10:
        ].T
    return {
        "through_the_service": spread(through_service),
        "in_process": spread(in_process),
        "added": spread(through_service - in_process),
    }


def with_queue(service, size):
    """One real batch fills the queue. Status requests are timed while it is checked, and afterwards."""
    first, meanwhile, submits = service.submit(hydrogen()), [], []
    jobs = [hydrogen(1 + number / size) for number in range(size)]
    with ThreadPoolExecutor(1) as client:
        began = time.perf_counter()
        posted = client.submit(service.http.post, "/v1/batches", json=jobs, timeout=1200)
        while not posted.done():
            meanwhile.append(get(service, f"/v1/jobs/{first}"))
            submits.append(milliseconds(lambda: service.submit(hydrogen())))
            time.sleep(0.05)
    seconds, batch = time.perf_counter() - began, posted.result().raise_for_status().json()
    assert batch["counts"]["queued"] == size
    paths = [f"/v1/jobs/{item['id']}" for item in random.Random(0).choices(batch["jobs"], k=2000)]
    with ThreadPoolExecutor(4) as clients:
        statuses = list(clients.map(lambda path: get(service, path), paths))
    report = {
        "posting_the_batch_s": round(seconds, 1),
        "status_meanwhile": spread(meanwhile),
        "submit_meanwhile": spread(submits),
        "status_with_4_clients": spread(statuses),
        "batch_status": spread([get(service, f"/v1/batches/{batch['id']}") for _ in range(20)]),
    }
    service.http.delete(f"/v1/batches/{batch['id']}").raise_for_status()
    while left := service.http.get("/v1/jobs").json()["jobs"]:
        for job in left:
            service.http.delete(f"/v1/jobs/{job['id']}").raise_for_status()
    return report


def store_finished_jobs(url, number):
    """Through the store's own script, but with copies of one real result instead of computing each."""
    result = run_job(water() | {"protocols": {"wavefunction": "all"}}, ncores=1, memory_gib=2)
    packed, rows = pack(result), [json.dumps(row) for row in result["extras"]["trah"]["iterations"]]
    summary = {"name": "water", "formula": "H2O", "method": "hf", "basis": "6-31g", "driver": "energy"}

    async def submit():
        store = JobStore(url)
        for _ in range(number // 1000):
            items = [Item(json.dumps(summary), pack(water()))] * 1000
            await store.submit(Submission("anonymous", is_batch=True), items, number)
        await store.redis.aclose()

    redis = connect(url, timeout=120)
    script = redis.register_script(SCRIPT)

    def pipelined(operation, values, calls):
        with redis.pipeline(transaction=False) as pipeline:
            for parameters in calls:
                script(args=script_arguments(operation, values, parameters), client=pipeline)
            return pipeline.execute()

    asyncio.run(submit())
    claim = {"worker": "benchmark", "queues": ["default"], "token": "t", "lease": 600_000}
    finish = {"token": "t", "rows": rows, "first_row": 0, "energy": repr(result["return_result"])}
    for _ in range(number // 1000):
        claimed = pipelined("claim", (), [claim | {"slot": str(slot)} for slot in range(1000)])
        pipelined("finish", (packed,), [finish | {"id": job_id.decode()} for job_id, *_ in claimed])
        while redis.zcard("trah:unfiled") > 2000:
            time.sleep(0.2)
    while redis.exists("trah:unfiled") or redis.info()["aof_rewrite_in_progress"]:
        time.sleep(0.2)
    return redis.info()["used_memory"]


def listing(service, path):
    """With the processor time of the API and the store, which other load on the machine hardly changes."""
    servers = service.children(".api") + service.children("valkey")

    def processor_seconds():
        return sum(server.cpu_times().user + server.cpu_times().system for server in servers)

    before = processor_seconds()
    times = [get(service, path) for _ in range(300)]
    return spread(times) | {"processor_ms": round(1000 * (processor_seconds() - before) / len(times), 1)}


def with_stored(service, sizes):
    url = next(event["redis_url"] for event in service.events() if "redis_url" in event)
    report, stored = {}, 0
    for size in sizes:
        store_bytes = store_finished_jobs(url, size - stored)
        page = service.http.get("/v1/jobs").json()
        stored = page["counts"]["succeeded"]
        oldest = int(page["next_cursor"]) - stored + 200
        report[stored] = {
            "first_page": listing(service, "/v1/jobs"),
            "last_pages_by_status": listing(service, f"/v1/jobs?status=succeeded&cursor={oldest}"),
            "api_mib": round(service.children(".api")[0].memory_info().rss / 2**20),
            "store_kib_a_job": round(store_bytes / stored / 1024, 1),
        }
    return report


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", choices=["overhead", "queued", "stored"])
    parser.add_argument("--queued", type=int, default=10_000)
    parser.add_argument("--stored", type=int, nargs="+", default=[1000, 10_000, 100_000], help="multiples of 1000")
    options, report = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as folder:
        if options.only in (None, "overhead"):
            report["overhead"] = overhead(f"{folder}/overhead")
        if options.only != "overhead":
            with running_service(folder, "--workers", "0") as service:
                if options.only in (None, "queued"):
                    report["queued"] = with_queue(service, options.queued)
                if options.only in (None, "stored"):
                    report["stored"] = with_stored(service, options.stored)
            began = time.perf_counter()
            with running_service(folder, "--workers", "0") as service:
                get(service, "/v1/jobs")
                report["starting_again_s"] = round(time.perf_counter() - began, 1)
    print(json.dumps(report, indent=2))


if __name__ == "__main__":
    main()
