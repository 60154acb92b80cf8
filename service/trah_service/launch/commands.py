"""The two long-running commands."""

from __future__ import annotations

import os
import re
import secrets
from contextlib import ExitStack
from pathlib import Path

from trah_service.launch.embedded import embedded_valkey
from trah_service.launch.front import ApiOptions, Front
from trah_service.launch.supervisor import Supervisor
from trah_service.launch.workers import WorkerOptions, worker_children
from trah_service.logs import configure_logs, log
from trah_service.settings import SetupError
from trah_service.store.connection import StoreFormatError, StoreUnavailable
from trah_service.store.leases import LeaseStore

_URL_FORMS = "give redis://[:PASSWORD@]HOST[:PORT][/DB], rediss://... for TLS, or unix:///PATH"


def run_service(api: ApiOptions, workers: WorkerOptions, redis_url: str | None, data_dir: Path | None) -> None:
    configure_logs("supervisor")
    with ExitStack() as stack:
        if redis_url is None:
            data_dir = data_dir or Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "trah"
            valkey = stack.enter_context(embedded_valkey(data_dir))
            url = valkey.url
        else:
            valkey, url = None, _normal_url(redis_url)
            if data_dir is not None:
                log.warning("--data-dir is not used: with --redis-url the jobs are in that server")
        front = Front(api)
        # The folder's lock makes this the only such group, so it takes up at once what a killed one left running.
        group = "embedded" if valkey is not None else secrets.token_hex(8)
        children = stack.enter_context(worker_children(workers, url, group))
        supervisor = stack.enter_context(Supervisor())
        if valkey is not None:
            supervisor.start([valkey.child])
            if not supervisor.wait_until(valkey.is_up):
                return
            log.info("embedded store ready", data_dir=str(valkey.child.folder), redis_url=url)
        _check_store(url)
        supervisor.start([front.child(url, workers.queue_names), *children])
        supervisor.run()


def run_workers(workers: WorkerOptions, redis_url: str) -> None:
    configure_logs("supervisor")
    url = _normal_url(redis_url)
    _check_store(url)
    with worker_children(workers, url, secrets.token_hex(8)) as children, Supervisor() as supervisor:
        supervisor.start(children)
        supervisor.run()


def _normal_url(url: str) -> str:
    return re.sub(r"^valkey(s?)://", r"redis\1://", url.strip())


def _check_store(url: str) -> None:
    """A store that is away may come. One of another format, or that refuses the password, will not mend itself."""
    try:
        store = LeaseStore(url)
    except ValueError:
        # Not the library's message, which can quote a piece of the password.
        raise SetupError(f"--redis-url: {_URL_FORMS}") from None
    try:
        store.queues()
        for warning in store.durability_warnings():
            log.warning(warning)
    except StoreFormatError as error:
        raise SetupError(f"{error}: upgrade trah-scf") from error
    except StoreUnavailable as error:
        if re.search("password|auth", str(error), re.IGNORECASE):
            raise SetupError(f"--redis-url: the server refuses the login: {error}") from error
        log.warning("store unavailable, waiting for it", cause=str(error))
    except TypeError:
        raise SetupError(f"--redis-url has an unknown option: {_URL_FORMS}") from None
    finally:
        store.redis.close()
