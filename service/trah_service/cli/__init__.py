"""The `trah` command. Its modules import only Typer at the top, so that `trah --help` answers at once."""

from __future__ import annotations

import io
import sys
from typing import Annotated

import typer

from trah_service.cli import jobs, plot, run, server, submit, table

app = typer.Typer(
    help="Trust-region SCF that ends in a verified minimum. Every option is also an environment variable.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
for command in (
    *run.COMMANDS,
    submit.submit,
    jobs.status,
    jobs.result,
    jobs.cancel,
    table.table,
    plot.plot,
    server.serve,
    server.worker,
):
    app.command()(command)  # type: ignore[type-var]


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"trah-scf {version('trah-scf')}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version and exit.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A batch system's log should grow line by line, and no locale may fail a job over a Greek letter.
        sys.stdout.reconfigure(line_buffering=True, errors="replace")
    app(prog_name="trah")
