import sqlite3
from contextlib import closing

from shaderbuild.cache import schema


def test_a_new_cache_is_what_the_migrations_give_and_can_be_upgraded(tmp_path, monkeypatch):
    def described(name):
        with closing(sqlite3.connect(tmp_path / name)) as connection:
            objects = connection.execute("SELECT type, name FROM sqlite_master ORDER BY name").fetchall()
            columns = [
                connection.execute("SELECT * FROM pragma_table_info(?)", [name]).fetchall() for _, name in objects
            ]
            history = connection.execute("SELECT migration_set, name FROM _sqlite_migrations").fetchall()
            return objects, columns, history, connection.execute("PRAGMA user_version").fetchone()

    schema.migrate(tmp_path / "created.db")
    files = [*schema.migration_files(), tmp_path / "9999_more.sql"]
    files[-1].write_text("CREATE TABLE more (x);")
    monkeypatch.setattr(schema, "migration_files", lambda: files)
    schema.migrate(tmp_path / "created.db")
    monkeypatch.setattr(schema, "_create", schema._upgrade)
    schema.migrate(tmp_path / "migrated.db")
    assert described("created.db") == described("migrated.db")
    assert ("table", "more") in described("created.db")[0]
