"""The two long-running commands."""

from __future__ import annotations

import math
import os
import re
import secrets
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from trah_service.launch.embedded import embedded_valkey
from trah_service.launch.front import ApiOptions, Front
from trah_service.launch.supervisor import Supervisor
from trah_service.launch.workers import WorkerOptions, worker_children
from trah_service.logs import configure_logs, log
from trah_service.settings import SetupError
from trah_service.store.archive import ArchiveUnavailable, open_archive
from trah_service.store.connection import StoreFault, StoreFormatError, StoreUnavailable
from trah_service.store.filing import Filer
from trah_service.store.leases import LeaseStore

_URL_FORMS = "give redis://[:PASSWORD@]HOST[:PORT][/DB], rediss://... for TLS, or unix:///PATH"


class StoreOptions(NamedTuple):
    """As given on the command line."""

    redis_url: str | None
    data_dir: Path | None
    results: str | None
    memory_gib: float | None


def run_service(api: ApiOptions, workers: WorkerOptions, store: StoreOptions) -> None:
    configure_logs("supervisor")
    redis_url, data_dir, results, memory_gib = store
    if memory_gib is not None and (redis_url or not 0 < memory_gib < math.inf):
        raise SetupError("--store-memory: give a number above 0; with --redis-url set that server's maxmemory instead")
    if results and not results.startswith("s3://"):
        if "://" in results:
            raise SetupError("--results: give a folder, or s3://BUCKET/PREFIX")
        results = str(Path(results).expanduser().resolve())
    with ExitStack() as stack:
        if redis_url is None:
            data_dir = data_dir or Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "trah"
            valkey = stack.enter_context(embedded_valkey(data_dir, memory_gib))
            url, results = valkey.url, results or str(valkey.folder / "results")
        else:
            valkey, url = None, _normal_url(redis_url)
            if data_dir is not None:
                log.warning(
                    "--data-dir is not used: with --redis-url the jobs are in that server, or where --results says"
                )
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
        _check_place(url, results)
        supervisor.start([front.child(url, workers.queue_names, results), *children])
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


def _check_place(url: str, results: str | None) -> None:
    try:
        filer = Filer(url, open_archive(results) if results else None)
        with filer.redis:
            filer.check_place()
    except ImportError:
        raise SetupError("--results: S3 needs boto3: pip install 'trah-scf[s3]'") from None
    except ArchiveUnavailable as error:
        raise SetupError(f"--results: {error}") from error
    except StoreUnavailable:
        return  # The API process looks again before it files anything.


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
    except StoreFault as error:
        raise SetupError(f"the job store cannot be used: {error}") from error
    except TypeError:
        raise SetupError(f"--redis-url has an unknown option: {_URL_FORMS}") from None
    finally:
        store.redis.close()
