"""Connections to the store, and the one script through which it is changed."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

import redis
import redis.asyncio
import redis.asyncio.retry
from redis.backoff import NoBackoff
from redis.retry import Retry

STORE_FORMAT = 3
SCRIPT = "\n".join(
    files(__package__).joinpath(f"{name}.lua").read_text() for name in ("layout", "jobs", "filing", "sharing", "leases")
)

# What a server says of its own state, and not of our request.
_PASSING = re.compile(
    r"\b(OOM|MISCONF|READONLY|LOADING|BUSY|MASTERDOWN|NOREPLICAS|TRYAGAIN|CLUSTERDOWN|NOPERM|NOAUTH|WRONGPASS|AUTH)\b"
    r"|maxmemory|read only replica|max number of clients"
)


class NotFound(LookupError):
    """The owner has no job or batch of that id."""


class StoreFault(Exception):
    """The store refused a request for a reason that waiting does not mend: a fault of ours, or damaged data."""


class StoreUnavailable(Exception):
    """The store is away, full or still loading. A change may or may not have been made."""


class StoreFormatError(StoreUnavailable):
    """A later release has written the store."""


@contextmanager
def store_errors() -> Iterator[None]:
    try:
        yield
    except (redis.RedisError, OSError) as error:
        text = str(error) or type(error).__name__
        if text.startswith("FORMAT "):
            raise StoreFormatError(text.removeprefix("FORMAT ")) from error
        if type(error) in (redis.ResponseError, redis.DataError) and not _PASSING.search(text):
            raise StoreFault(text) from error
        raise StoreUnavailable(text) from error


def script_arguments(operation: str, values: tuple[bytes | str, ...], parameters: dict[str, Any]) -> list[bytes | str]:
    # Lua reads JSON's null as a true value, so what is None is left out.
    return [operation, json.dumps({name: value for name, value in parameters.items() if value is not None}), *values]


# Neither client tries again by itself: the caller knows whether a change may be repeated.
def connect(url: str, timeout: float) -> redis.Redis:
    return redis.Redis.from_url(
        url, protocol=2, socket_timeout=timeout, socket_connect_timeout=min(timeout, 3), retry=Retry(NoBackoff(), 0)
    )


class ScriptClient:
    """For code that may block."""

    def __init__(self, url: str, timeout: float) -> None:
        self.redis = connect(url, timeout)
        self._script = self.redis.register_script(SCRIPT)

    def _call(self, operation: str, *values: bytes | str, **parameters: Any) -> Any:
        with store_errors():
            return self._script(args=script_arguments(operation, values, parameters))


def connect_async(url: str, timeout: float) -> redis.asyncio.Redis:
    pool = redis.asyncio.BlockingConnectionPool.from_url(
        url,
        protocol=2,
        max_connections=64,
        timeout=timeout,
        socket_timeout=timeout,
        socket_connect_timeout=min(timeout, 3),
        retry=redis.asyncio.retry.Retry(NoBackoff(), 0),
    )
    return redis.asyncio.Redis.from_pool(pool)
