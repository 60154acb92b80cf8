"""Lines of text, and how a command ends."""

from __future__ import annotations

import json
import re
import sys
from typing import Any, NoReturn

import typer

Json = dict[str, Any]

JOB_FAILED = 1
BAD_USAGE = 2
NO_SERVICE = 3
INTERRUPTED = 130

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Names and messages hold users' text, which must not steer the terminal."""
    return _CONTROL.sub(" ", text)


def say(text: str = "") -> None:
    print(printable(text))


def say_json(value: object) -> None:
    print(json.dumps(value))


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr)


def stop(message: str, status: int) -> NoReturn:
    complain(f"trah: {message}")
    raise typer.Exit(status)
