import random
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from shaderbuild.cache import rows, schema, upkeep
from shaderbuild.cache.store import SqliteStore
from shaderbuild.compiler.query.store import MemoryStore
from shaderbuild.digest import digest
from tests.support.caches import disk_bytes, entry, fill, found, put

ADDRESS = digest(b"address")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "odd ?#% name" / "cache.db"


def test_it_answers_as_a_store_in_memory_does_across_flushes_and_reopenings(path):
    chance = random.Random(1)
    model, store = MemoryStore(), SqliteStore(path)
    for _ in range(600):
        address, data = digest(bytes([chance.randrange(8)])), b"x" * chance.randrange(20)
        for target in (model, store):
            target.add_trace(address, data)
            target.add_blob(digest(data), data)
        if chance.random() < 0.2:
            store.flush()
        if chance.random() < 0.05:
            store.close()
            store = SqliteStore(path)
        address, key = digest(bytes([chance.randrange(9)])), digest(b"x" * chance.randrange(22))
        assert list(store.traces(address)) == list(model.traces(address))
        assert store.blob(key) == model.blob(key)
    store.close()
    assert store.take_warnings() == []


def test_an_address_keeps_its_most_recent_traces(path):
    with closing(SqliteStore(path)) as store:
        for number in range(rows.TRACES_PER_ADDRESS + 10):
            store.add_trace(ADDRESS, b"%d" % number)
            store.add_trace(ADDRESS, b"favourite")
            store.flush()
        expected = [b"favourite", *(b"%d" % n for n in range(rows.TRACES_PER_ADDRESS + 9, 10, -1))]
        assert store.traces(ADDRESS) == expected


def test_replacing_drops_the_older_traces(path):
    with closing(SqliteStore(path)) as store:
        store.add_trace(ADDRESS, b"written")
        store.flush()
        store.add_trace(ADDRESS, b"buffered")
        store.replace_trace(ADDRESS, b"new")
        assert store.traces(ADDRESS) == [b"new"]
        store.flush()
        assert store.traces(ADDRESS) == [b"new"]


def test_threads_may_take_turns(path):
    with closing(SqliteStore(path)) as store:
        put(store, [0])
        store.flush()
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(found, store, [0]).result() == [0]
        assert store.take_warnings() == []


def test_a_large_buffer_is_written_without_a_flush(path):
    with closing(SqliteStore(path)) as writer, closing(SqliteStore(path)) as reader:
        put(writer, range(20), size=1 << 20)
        assert found(reader, [0], size=1 << 20) == [0]


def test_a_store_sees_a_cache_that_another_makes_later(path):
    with closing(SqliteStore(path)) as store:
        assert found(store, [0]) == []
        store.flush()
        assert not path.parent.exists()
        fill(path, [0])
        assert found(store, [0]) == [0]


def test_reading_again_and_again_writes_nothing(path):
    fill(path, range(50))
    fill(path, range(50, 100))
    states = []
    for _ in range(3):
        with closing(SqliteStore(path)) as store:
            assert len(found(store, range(100))) == 100
        states.append((path.read_bytes(), path.stat().st_mtime_ns))
    assert states[0] == states[1] == states[2]


def test_an_up_to_date_cache_is_used_without_heavy_imports(path):
    fill(path, [0])
    script = f"""
import pathlib, sys
from shaderbuild.cache.store import SqliteStore
store = SqliteStore(pathlib.Path(sys.argv[1]))
assert store.traces({entry(0)[0]!r})
store.add_trace(b"a", b"b")
store.close()
print(sorted({{"sqlite_utils", "click", "msgspec", "numpy", "dataclasses"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True).strip() == "[]"


def test_the_size_stays_within_its_limit_and_what_is_used_stays(path):
    limit = 400_000
    fill(path, [0, 1], max_bytes=limit)
    with closing(SqliteStore(path, limit)) as store:
        for first in range(2, 1500, 10):
            assert found(store, [0]) == [0]
            put(store, range(first, first + 10))
            store.flush()
            assert disk_bytes(path) <= limit
        assert found(store, [0, 1, 2, 1499]) == [0, 1499]
        assert store.take_warnings() == []
    assert path.stat().st_size > limit // 2


def test_the_file_shrinks_to_a_lower_limit(path):
    fill(path, range(2000))
    assert path.stat().st_size > 2_000_000
    fill(path, [2000], max_bytes=200_000)
    assert disk_bytes(path) <= 200_000
    with closing(SqliteStore(path)) as store:
        assert found(store, [0, 2000]) == [2000]


def test_collecting_keeps_what_a_build_with_nothing_to_add_has_read(path):
    fill(path, range(200))
    fill(path, range(200, 400))
    with closing(SqliteStore(path)) as store:
        found(store, range(50))
    outcome = upkeep.collect(path, 200_000)
    assert outcome.size == disk_bytes(path) <= 200_000
    assert outcome.dropped + outcome.entries == 800
    with closing(SqliteStore(path)) as store:
        assert found(store, range(200)) == list(range(50))


def test_only_the_default_folder_is_marked_as_a_cache(tmp_path):
    fill(tmp_path / ".shaderbuild" / "cache.db", [0])
    fill(tmp_path / "build" / "cache.db", [0])
    assert {path.name for path in (tmp_path / ".shaderbuild").iterdir()} == {"cache.db", ".gitignore", "CACHEDIR.TAG"}
    assert {path.name for path in (tmp_path / "build").iterdir()} == {"cache.db"}


@pytest.fixture
def first_format(tmp_path):
    path = tmp_path / "cache.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript((Path(__file__).parent / "format_1.sql").read_text())
    return path


def assert_holds_first_format_entries(path):
    with closing(SqliteStore(path)) as store:
        assert store.traces(ADDRESS) == [b"newer", b"older"]
        assert store.blob(digest(b"blob")) == b"blob"
        put(store, [0])
    assert store.take_warnings() == []


def test_a_cache_of_the_first_format_still_opens(first_format):
    assert_holds_first_format_entries(first_format)


def test_a_later_migration_is_applied_and_keeps_the_entries(first_format, tmp_path, monkeypatch):
    files = schema.migration_files()
    later = tmp_path / "9999_later.sql"
    later.write_text(f"PRAGMA user_version = {len(files) + 1}; CREATE TABLE later (x);")
    monkeypatch.setattr(schema, "migration_files", lambda: [*files, later])
    assert_holds_first_format_entries(first_format)
    with closing(sqlite3.connect(first_format)) as connection:
        assert connection.execute("SELECT count(*) FROM later").fetchone() == (0,)


def test_the_version_is_the_number_of_migrations(path):
    fill(path, [0])
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (len(schema.migration_files()),)
