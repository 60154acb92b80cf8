"""The options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

Method = Annotated[str | None, Option("--method", "-m", envvar="TRAH_METHOD", help="hf, or a functional: b3lyp, ...")]
Basis = Annotated[str | None, Option("--basis", "-b", envvar="TRAH_BASIS", help="A basis set's name: def2-svp, ...")]
Driver = Annotated[str | None, Option(envvar="TRAH_DRIVER", help="energy, gradient, hessian or properties.")]
Charge = Annotated[int | None, Option(envvar="TRAH_CHARGE", help="Default: the file's, else 0.")]
Multiplicity = Annotated[
    int | None, Option(envvar="TRAH_MULTIPLICITY", help="2S + 1. Default: the file's, else the lowest.")
]
Keywords = Annotated[
    list[str] | None,
    Option("--keyword", "-k", envvar="TRAH_KEYWORD", metavar="NAME=VALUE", help="A keyword; may be repeated."),
]
Frame = Annotated[
    int | None, Option(envvar="TRAH_FRAME", help="Of an XYZ file with several: 1 is the first, -1 the last.")
]

AsJson = Annotated[bool, Option("--json", envvar="TRAH_JSON", help="Print only JSON, one value a line.")]
Output = Annotated[
    Path | None, Option("--output", "-o", envvar="TRAH_OUTPUT", dir_okay=False, help="Write the result to this file.")
]

Url = Annotated[str, Option(envvar="TRAH_URL", help="The service's address.")]
Token = Annotated[
    str | None, Option(envvar="TRAH_TOKEN", help="Where the service asks for one. Other users can see command lines.")
]
DEFAULT_URL = "http://127.0.0.1:8000"
