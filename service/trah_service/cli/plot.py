"""`trah plot`: how jobs converged."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from trah_service.cli.files import check_writable, read_bytes
from trah_service.cli.terminal import BAD_USAGE, say, stop
from trah_service.reading import ReadError, read_json

_FORMATS = (".png", ".svg", ".pdf")


def plot(
    files: Annotated[list[Path], Argument(help="Results, of failed jobs too.", readable=False)],
    output: Annotated[
        Path,
        Option("--output", "-o", envvar="TRAH_PLOT_OUTPUT", dir_okay=False, help="A .png, .svg or .pdf file."),
    ] = Path("convergence.png"),
) -> None:
    """Draw how jobs converged. Energy, gradient norm and trust radius of all results go on one figure."""
    if output.suffix.lower() not in _FORMATS:
        stop(f"--output must end in one of {', '.join(_FORMATS)}", BAD_USAGE)
    check_writable(output)
    from trah_service.cli.figure import draw, iterations_in

    names = [file.name.removesuffix(".json").removesuffix(".result") for file in files]
    labels = names if len(set(names)) == len(names) else [str(file) for file in files]
    traces = {}
    for file, label in zip(files, labels, strict=True):
        try:
            traces[label] = iterations_in(read_json(read_bytes(file)))
        except ReadError as error:
            stop(f"{file}: {error}", BAD_USAGE)
    try:
        draw(traces).savefig(output, dpi=150)
    except OSError as error:
        stop(f"cannot write {output}: {error.strerror}", BAD_USAGE)
    say(f"Wrote {output}")
