"""The migrations in cache_schema/: telling which of them a database has had, and applying the rest."""

import os
import sqlite3
import time
from pathlib import Path

from shaderbuild.cache.faults import DamagedCache, NewerCache, NotACache

APPLICATION_ID = b"ShBd"
BUSY_SECONDS = 10.0
"""How long to wait for another process before going on without the cache."""

_MIGRATION_SET = "shaderbuild"
_HISTORY = """
CREATE TABLE _sqlite_migrations (id INTEGER PRIMARY KEY, migration_set TEXT, name TEXT, applied_at TEXT);
CREATE UNIQUE INDEX idx__sqlite_migrations_migration_set_name ON _sqlite_migrations (migration_set, name);
"""
"""Where sqlite-utils records what it has applied."""


def migration_files() -> list[Path]:
    """In order. They are inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    folder = package / "cache_schema"
    if not folder.is_dir():
        folder = package.parent / "cache_schema"
    return [folder / name for name in sorted(os.listdir(folder)) if name.endswith(".sql")]


def is_current(connection: sqlite3.Connection) -> bool:
    """False for an empty database or an older cache. Raises for one that `migrate` must not touch."""
    with connection:
        connection.execute("BEGIN")  # One snapshot, in case another process is migrating.
        (application,) = connection.execute("PRAGMA application_id").fetchone()
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        (tables,) = connection.execute("SELECT count(*) FROM sqlite_master").fetchone()
        history = []
        columns = {column[1] for column in connection.execute("PRAGMA table_info(_sqlite_migrations)")}
        if {b"migration_set", b"name"} <= columns:
            history = connection.execute("SELECT migration_set, name FROM _sqlite_migrations ORDER BY rowid").fetchall()

    if not (tables or application or version):
        return False
    known = [(_MIGRATION_SET.encode(), file.stem.encode()) for file in migration_files()]
    if application != int.from_bytes(APPLICATION_ID) and known[0] not in history:
        raise NotACache("it is some other database")
    named = {name for _, name in history if name and isinstance(name, bytes)}  # Damage can add rows of nothing.
    if version > len(known) or len(named) > len(known):
        raise NewerCache("a newer version of shaderbuild made it")
    if not history or history != known[: len(history)]:
        raise DamagedCache("its record of migrations is wrong")
    return len(history) == len(known)


def migrate(path: Path) -> None:
    """Brings a missing, empty or older cache up to date. Any number of processes may do so at once."""
    connection = sqlite3.connect(path, timeout=BUSY_SECONDS)
    try:
        connection.execute("PRAGMA synchronous = OFF")
        connection.execute("PRAGMA auto_vacuum = FULL")  # Takes effect only before the first write.
        _enable_wal(connection)
        connection.execute("BEGIN IMMEDIATE")  # Before looking for what is still to be applied.
        if connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            _upgrade(connection)
        else:
            _create(connection)
        connection.commit()
    finally:
        connection.close()


def _upgrade(connection: sqlite3.Connection) -> None:
    from sqlite_utils import Database, Migrations

    migrations = Migrations(_MIGRATION_SET)
    for file in migration_files():

        def run_script(database: Database, file: Path = file) -> None:
            database.executescript(file.read_text(encoding="utf-8"))

        migrations(name=file.stem)(run_script)
    migrations.apply(Database(connection, execute_plugins=False))


def _create(connection: sqlite3.Connection) -> None:
    """Leaves what `_upgrade` would, since importing sqlite-utils takes a tenth of a small cold build."""
    statement = ""
    scripts = [_HISTORY, *[file.read_text(encoding="utf-8") for file in migration_files()]]
    for line in "\n".join(scripts).splitlines(keepends=True):  # `executescript` would end our transaction.
        if sqlite3.complete_statement(statement := statement + line):
            connection.execute(statement)
            statement = ""
    connection.executemany(
        "INSERT INTO _sqlite_migrations (migration_set, name, applied_at) VALUES (?, ?, datetime())",
        [(_MIGRATION_SET, file.stem) for file in migration_files()],
    )


def _enable_wal(connection: sqlite3.Connection) -> None:
    """Changing the journal mode does not wait for other processes, as other statements do."""
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.005)
