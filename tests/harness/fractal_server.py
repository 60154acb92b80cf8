"""A throw-away PostgreSQL and a QCFractal server with a compute manager, all on the loopback address."""

import contextlib
import glob
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path


def postgres_program(name):
    """Debian keeps the server's programs off the PATH."""
    found = shutil.which(name) or max(glob.glob(f"/usr/lib/postgresql/*/bin/{name}"), default=None)
    assert found, f"{name} is missing: install PostgreSQL (apt-get install postgresql)"
    return found


@contextlib.contextmanager
def running_postgres():
    """Yields port and password. PostgreSQL refuses to run as root, so root runs it as `postgres`."""
    user = "postgres" if os.geteuid() == 0 else None
    password = secrets.token_hex(16)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(password)
        if user:
            shutil.chown(folder, user)
            shutil.chown(Path(folder, "password"), user)

        def run(program, *arguments):
            subprocess.run([postgres_program(program), "-D", "data", *arguments], cwd=folder, user=user, check=True)

        run("initdb", "--username=fractal", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8", "--no-sync")
        run("pg_ctl", "start", "--wait", "--log=log", "-o", f"-h 127.0.0.1 -p {port} -k {folder} -F")
        try:
            yield port, password
        finally:
            run("pg_ctl", "stop", "--wait", "--mode=immediate")


@contextlib.contextmanager
def running_fractal(folder):
    from qcfractal.config import DatabaseConfig
    from qcfractal.postgres_harness import PostgresHarness
    from qcfractal.snowflake import FractalSnowflake

    with running_postgres() as (port, password):
        database = DatabaseConfig(
            base_folder=str(folder), own=False, host="127.0.0.1", port=port, username="fractal", password=password
        )
        PostgresHarness(database).create_database(create_tables=True)
        with FractalSnowflake(
            database_config=database, host="127.0.0.1", compute_workers=1, tmpdir_parent=str(folder)
        ) as server:
            yield server
