"""Real databases, each as a function from typed columns and an expression to each row's value."""

import datetime
import os
import shutil
import sqlite3
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest


def unavailable(reason):
    (pytest.fail if os.environ.get("OBCT_REQUIRE_ALL") else pytest.skip)(reason)


def imported(name):
    try:
        return __import__(name)
    except ImportError:
        unavailable(f"{name} is not installed")


def evaluator(execute, mark, stored=lambda value: value):
    def evaluate(types, rows, expression):
        names = ['"' + name.replace('"', '""') + '"' for name in types]
        columns = ", ".join(map(" ".join, zip(names, types.values(), strict=True)))
        execute("DROP TABLE IF EXISTS t")
        execute(f"CREATE TABLE t (place INTEGER, {columns})")
        marks = f"({', '.join([mark] * (len(types) + 1))})"
        values = [each for at, row in enumerate(rows) for each in (at, *map(stored, row.values()))]
        execute(f"INSERT INTO t VALUES {', '.join([marks] * len(rows))}", values)
        return [row[0] for row in execute(f"SELECT {expression} FROM t ORDER BY place").fetchall()]

    return evaluate


@contextmanager
def sqlite():
    def stored(value):
        if isinstance(value, datetime.timedelta):
            return value.total_seconds()
        return value.isoformat() if isinstance(value, datetime.date | datetime.time) else value

    with closing(sqlite3.connect(":memory:")) as connection:
        yield evaluator(connection.execute, "?", stored)


@contextmanager
def duckdb():
    offline = {"autoinstall_known_extensions": False, "threads": 1}
    with imported("duckdb").connect(config=offline) as connection:
        yield evaluator(connection.execute, "?")


@contextmanager
def postgresql():
    """A server of its own, which listens only on a socket in its own folder."""
    psycopg = imported("psycopg")
    initdb = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=shutil.which("initdb"))
    if not initdb:
        unavailable("PostgreSQL is not installed")
    user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root

    with tempfile.TemporaryDirectory(dir="/tmp") as folder:  # a socket's path must be short

        def call(program, *arguments):
            command = [Path(initdb).with_name(program), "-D", "data", *arguments]
            done = subprocess.run(command, user=user, cwd=folder, capture_output=True, text=True)
            if done.returncode:
                unavailable(f"{program} failed: {done.stdout}{done.stderr}")

        if user:
            shutil.chown(folder, user)
        call("initdb", "--no-sync", "--auth=trust", "--username=obct", "--locale=C", "-E", "UTF8")
        options = f"-k {folder} -p 5432 -c listen_addresses= -c fsync=off -c timezone=Asia/Tokyo"
        call("pg_ctl", "start", "--wait", "--log=log", "-o", options)
        try:
            address = {"host": folder, "port": 5432, "user": "obct", "dbname": "postgres"}
            with psycopg.connect(**address, autocommit=True) as connection:
                yield evaluator(connection.execute, "%s")
        finally:
            call("pg_ctl", "stop", "--wait", "--mode=immediate")
