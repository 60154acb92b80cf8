"""Celery, which wakes idle workers.

A Celery message carries no job, only "this queue has work": the worker that gets it claims jobs from the store until
none is left. A message that is lost, late or delivered twice therefore harms nothing, and the broker's visibility
timeout never meets a job. Only this module knows Celery, some of whose private parts it uses.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any
from urllib.parse import quote, urlsplit

from celery import Celery
from celery.worker import state
from celery.worker.consumer import Consumer
from redis.connection import parse_url

_WORK_TASK = "trah.work"


class Broker:
    def __init__(self, redis_url: str) -> None:
        self._app = _celery_app(redis_url)

    def call_worker(self, queue: str) -> None:
        self._app.send_task(_WORK_TASK, queue=queue)

    def consumer(self, name: str, queues: list[str], work: Callable[[], None]) -> Callable[[], int]:
        """A function that calls `work` for each message until `stop_consumer`, and gives the status to exit with."""

        def wake_up() -> None:  # Celery takes only a named function.
            work()

        self._app.task(name=_WORK_TASK)(wake_up)
        controller = self._app.WorkController(
            hostname=f"trah@{name}",
            pool_cls="solo",
            concurrency=1,
            consumer_cls=_EagerConsumer,
            queues=queues,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
        )

        def consume() -> int:
            controller.start()
            return controller.exitcode or 0

        return consume


def stop_consumer(status: int) -> None:
    """Safe in a signal handler."""
    state.should_stop = status


def consumer_is_stopping() -> bool:
    return state.should_stop is not None


class _EagerConsumer(Consumer):
    """Celery's consumer waits up to 30 s between tries to reconnect; this one waits a second."""

    def ensure_connected(self, conn: Any) -> Any:
        conn.ensure_connection(max_retries=None, interval_start=1, interval_step=0, callback=state.maybe_shutdown)
        self.first_connection_attempt = False
        return conn


def _celery_app(redis_url: str) -> Celery:
    # Celery lets these win over any setting, and they are meant for another program.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = Celery("trah", set_as_current=False, fixups=[])
    app.conf.update(
        **_broker_settings(redis_url),
        accept_content=["json"],
        task_serializer="json",
        task_ignore_result=True,
        task_publish_retry=False,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={
            "global_keyprefix": "trah:celery:",
            "ack_emulation": False,
            "priority_steps": [0],
            "health_check_interval": 3,
            "socket_timeout": 5,
            "socket_connect_timeout": 3,
            "max_retries": 0,
        },
    )
    return app


def _broker_settings(redis_url: str) -> dict[str, Any]:
    """redis-py's URL in Kombu's spelling, so that both reach the same database."""
    scheme, given = urlsplit(redis_url).scheme, parse_url(redis_url)
    login = ""
    if "password" in given:
        login = f"{quote(given.get('username', ''), safe='')}:{quote(given['password'], safe='')}@"
    database = given.get("db", 0)
    if scheme == "unix":
        return {"broker_url": f"redis+socket://{login}{quote(given['path'])}?virtual_host={database}"}
    host = given.get("host", "localhost")
    address = f"{f'[{host}]' if ':' in host else host}:{given.get('port', 6379)}"
    settings: dict[str, Any] = {"broker_url": f"redis://{login}{address}/{database}"}
    if scheme == "rediss":
        tls = {name: value for name, value in given.items() if name.startswith("ssl_")}
        settings["broker_use_ssl"] = {"ssl_cert_reqs": "required"} | tls
    return settings
