"""What `trah submit` remembers between runs, so that it can resume."""

from __future__ import annotations

import hashlib
import json
import uuid
from dataclasses import asdict, dataclass, replace
from itertools import count
from pathlib import Path

from trah_service.cli.files import write_result
from trah_service.cli.terminal import Json

LEDGER_NAME = ".trah-submit.jsonl"
FORMAT = 1


@dataclass(frozen=True)
class Ticket:
    """One line of a folder's ledger. The last line about a result file is the one that counts."""

    result: str
    digest: str
    key: str
    answered: bool = False


class Ledger:
    """A ticket is written before its job is posted, and holds the idempotency key.

    So a run that was cut off anywhere is resumed by posting again: the service answers with the job that it has.
    """

    def __init__(self) -> None:
        self._folders: dict[Path, dict[str, Ticket]] = {}

    def finished_result(self, path: Path, job: Json) -> Json | None:
        """The result at `path`, if it is a success and answers this very job."""
        ticket = self._tickets(path.parent).get(path.name)
        return _success_in(path) if ticket and ticket.answered and ticket.digest == _digest(job) else None

    def key(self, path: Path, job: Json, *, afresh: bool) -> str:
        """The idempotency key under which to post the job whose result goes to `path`."""
        ticket = self._tickets(path.parent).get(path.name)
        # A result file that was deleted is fetched again; one that is there, and did not serve, calls for a new run.
        if afresh or ticket is None or ticket.digest != _digest(job) or (ticket.answered and path.exists()):
            ticket = Ticket(path.name, _digest(job), uuid.uuid4().hex)
            self._record(path.parent, ticket)
        return ticket.key

    def save(self, path: Path, result: Json) -> Path | None:
        """Write a result. An earlier success in its place is kept under the numbered name that is returned."""
        kept = None
        if _success_in(path) not in (None, result):
            names = (path.with_name(f"{path.name}.{number}") for number in count(1))
            kept = path.rename(next(name for name in names if not name.exists()))
        write_result(path, result)
        if ticket := self._tickets(path.parent).get(path.name):
            self._record(path.parent, replace(ticket, answered=True))
        return kept

    def _tickets(self, folder: Path) -> dict[str, Ticket]:
        if folder not in self._folders:
            file = folder / LEDGER_NAME
            tickets = map(_parsed, file.read_bytes().splitlines() if file.exists() else ())
            self._folders[folder] = {ticket.result: ticket for ticket in tickets if ticket}
        return self._folders[folder]

    def _record(self, folder: Path, ticket: Ticket) -> None:
        with (folder / LEDGER_NAME).open("a") as file:
            # The line break comes first, to end a line that a crash left unfinished.
            file.write("\n" + json.dumps({"format": FORMAT, **asdict(ticket)}))
        self._tickets(folder)[ticket.result] = ticket


def _parsed(line: bytes) -> Ticket | None:
    try:
        entry = json.loads(line)
        return Ticket(entry["result"], entry["digest"], entry["key"], entry["answered"])
    except (ValueError, KeyError, TypeError):
        return None


def _digest(job: Json) -> str:
    return hashlib.sha256(json.dumps(job, sort_keys=True).encode()).hexdigest()


def _success_in(path: Path) -> Json | None:
    try:
        result = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return result if isinstance(result, dict) and result.get("success") is True else None
