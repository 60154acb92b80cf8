"""The service's Python clients.

Each conversation with the service is written once, in `flows`, as a generator that asks for requests and pauses and
does no I/O itself. `blocking` and `awaiting` carry those steps out, one with each kind of httpx client.
"""

from trah_service.client.awaiting import AsyncClient
from trah_service.client.blocking import Client
from trah_service.client.steps import ServiceError

__all__ = ["AsyncClient", "Client", "ServiceError"]
