"""Prometheus metrics. The counts live in the store, so they outlast restarts and every API process gives the same."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from trah_service.store.records import QueueState

_COUNTERS = (
    ("trah_jobs_finished", "Jobs that reached a final status.", "outcome", ("succeeded", "failed", "cancelled")),
    ("trah_job_interruptions", "Attempts cut short.", "interruption", ("handed_back", "crashed", "lost")),
)
_MEMORY = (
    ("trah_store_memory_bytes", "Memory that the store uses."),
    ("trah_store_memory_limit_bytes", "Above this it refuses new jobs; 0 is no limit."),
    ("trah_jobs_unfiled", "Finished jobs whose results are in that memory, and not in files."),
)
_HISTOGRAMS = (
    ("trah_job_waiting_seconds", "Time in the queue before each attempt.", "waiting"),
    ("trah_job_running_seconds", "Running time of finished jobs, over all attempts.", "running"),
)


def live_workers(queues: list[QueueState]) -> int:
    return len({worker for queue in queues for worker in queue.workers})


@dataclass
class Snapshot(Collector):
    queues: list[QueueState]
    counters: dict[str, int]
    bucket_bounds: list[float]
    memory: tuple[int, int, int]

    def collect(self) -> Iterator[Metric]:
        yield GaugeMetricFamily("trah_workers", "Live workers.", live_workers(self.queues))
        queued = GaugeMetricFamily("trah_jobs_queued", "Jobs that wait.", labels=["queue"])
        running = GaugeMetricFamily("trah_jobs_running", "Jobs that run.", labels=["queue"])
        workers = GaugeMetricFamily("trah_queue_workers", "Live workers of a queue.", labels=["queue"])
        unserved = GaugeMetricFamily("trah_queue_unserved", "1 if jobs wait and no worker lives.", labels=["queue"])
        for queue in self.queues:
            unserved.add_metric([queue.name], queue.unserved)
            queued.add_metric([queue.name], queue.queued)
            running.add_metric([queue.name], queue.running)
            workers.add_metric([queue.name], len(queue.workers))
        yield from (queued, running, workers, unserved)
        for (name, text), size in zip(_MEMORY, self.memory, strict=True):
            yield GaugeMetricFamily(name, text, size)

        for name, text, label, values in _COUNTERS:
            family = CounterMetricFamily(name, text, labels=[label])
            for value in values:
                family.add_metric([value], self.counters.get(f"{label}:{value}", 0))
            yield family

        bounds = [*(f"{bound:g}" for bound in self.bucket_bounds), "+Inf"]
        for name, text, key in _HISTOGRAMS:
            totals = accumulate(self.counters.get(f"{key}:{bound}", 0) for bound in bounds)
            seconds = self.counters.get(f"{key}:sum", 0) / 1000
            yield HistogramMetricFamily(name, text, list(zip(bounds, totals, strict=True)), seconds)
