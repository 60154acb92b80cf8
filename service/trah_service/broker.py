"""Celery, which wakes idle workers.

A Celery message carries no job, only "this queue has work": the worker that gets it claims jobs from the store until
none is left. A message that is lost, late or delivered twice therefore harms nothing, and the broker's visibility
timeout never meets a job.
"""

from __future__ import annotations

from typing import Any
from urllib.parse import quote, urlsplit

from celery import Celery
from redis.connection import parse_url

WORK_TASK = "trah.work"


def celery_app(redis_url: str) -> Celery:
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
