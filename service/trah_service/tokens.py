"""Bearer tokens and their owners. Past start-up only the tokens' digests are held."""

from __future__ import annotations

import hashlib
import hmac
import re

from trah_service.settings import SetupError

ANONYMOUS = "anonymous"
_OWNER = re.compile(r"[A-Za-z0-9_.@-]{1,64}")
_TOKEN = re.compile(r"[!-~]+")


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def parse_tokens(text: str) -> dict[str, str]:
    """Owners by digest, from `owner:token` or bare tokens, between commas or on lines. `#` starts a comment line."""
    lines = [line for line in text.splitlines() if not line.lstrip().startswith("#")]
    entries = [entry.strip() for line in lines for entry in line.split(",") if entry.strip()]
    owners: dict[str, str] = {}
    for number, entry in enumerate(entries, 1):
        name, named, token = entry.partition(":")
        token = token.strip() if named else entry
        owner = name.strip() if named else f"token-{_digest('owner ' + token)[:16]}"
        if not _OWNER.fullmatch(owner) or not _TOKEN.fullmatch(token):
            raise SetupError(
                f"token entry {number} is neither `owner:token` nor `token`. An owner has letters, digits and _.@- "
                "and a token has printable ASCII without spaces; commas or line ends stand between entries"
            )
        if owners.setdefault(_digest(token), owner) != owner:
            raise SetupError(f"token entry {number} repeats another owner's token")
    return owners


def owner_of(token: str, owners_by_digest: dict[str, str]) -> str | None:
    """Compares with every known token, in a time that does not depend on how near a guess is."""
    given, found = _digest(token), None
    for digest, owner in owners_by_digest.items():
        if hmac.compare_digest(given, digest):
            found = owner
    return found
