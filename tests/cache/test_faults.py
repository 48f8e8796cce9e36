import os
import random
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from shaderbuild.cache import upkeep
from shaderbuild.cache.faults import CacheError
from shaderbuild.cache.store import SqliteStore
from tests.support.caches import change_byte, codes, entry, fill, found, put, run_sql

ALL = list(range(30))
JUNK = random.Random(0).randbytes(9000)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cache.db"


def build(path):
    """Reads every entry and adds those that are missing, as a build does. Gives the hits and the warnings."""
    with closing(SqliteStore(path)) as store:
        hits = found(store, ALL)
        put(store, [number for number in ALL if number not in hits])
    return hits, codes(store)


def start(script, *arguments):
    header = "import sys, pathlib\nfrom tests.support.caches import *\npath = pathlib.Path(sys.argv[1])\n"
    return subprocess.Popen(
        [sys.executable, "-c", header + script, *map(str, arguments)],
        cwd=Path(__file__).parents[2],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def test_eight_processes_start_together_on_a_missing_or_a_junk_cache(tmp_path):
    script = "for name in sys.stdin: print(*fill(path / name.strip(), [int(sys.argv[2])]), flush=True)"
    processes = [start(script, tmp_path, number) for number in range(8)]
    try:
        for turn in range(20):
            name, junk = f"{turn}/cache.db", turn % 2
            if junk:
                (tmp_path / name).parent.mkdir()
                (tmp_path / name).write_bytes(JUNK)
            for process in processes:
                print(name, file=process.stdin, flush=True)
            warnings = {code for process in processes for code in process.stdout.readline().split()}
            assert warnings == ({"cache_damaged"} if junk else set())
            with closing(SqliteStore(tmp_path / name)) as store:
                assert found(store, range(8)) == list(range(8))
    finally:
        for process in processes:
            process.communicate()


def test_a_killed_writer_leaves_a_sound_cache(tmp_path):
    script = """
import itertools
print(flush=True)
for first in itertools.count(0, 30):
    fill(path, range(first, first + 30), max_bytes=300_000)
"""
    for turn, delay in enumerate((0.001, 0.003, 0.006, 0.02, 0.1)):
        path = tmp_path / f"{turn}.db"
        with start(script, path) as process:
            process.stdout.readline()
            time.sleep(delay)
            process.kill()
        assert upkeep.verify(path).damage is None
        assert build(path)[1] == []
        assert build(path) == (ALL, [])


@pytest.mark.parametrize(
    "harm",
    [
        lambda data: data[: len(data) // 2],
        lambda data: data[:4096],
        lambda data: data[:100],
        lambda data: data[:20],
        lambda data: data[:1],
        lambda data: JUNK,
        lambda data: b"not a database\n",
        lambda data: bytes(len(data)),
        lambda data: data[:100] + JUNK,
        lambda data: JUNK[:16] + data[16:],
    ],
)
def test_a_broken_file_is_reported_once_and_replaced(path, harm):
    fill(path, ALL)
    path.write_bytes(harm(path.read_bytes()))
    assert build(path) == ([], ["cache_damaged"])
    assert build(path) == (ALL, [])


def test_junk_that_may_not_have_been_a_cache_is_set_aside(path):
    path.write_bytes(JUNK)
    assert fill(path, ALL) == ["cache_damaged"]
    assert path.with_name("cache.db.damaged").read_bytes() == JUNK


def test_changed_entries_are_reported_once_and_cost_only_themselves(path):
    fill(path, [*ALL, 99])
    for data in (entry(3)[1], entry(7)[1][::-1], entry(99)[1]):
        path.write_bytes(path.read_bytes().replace(data, data[:-1] + bytes([data[-1] ^ 1])))
    assert build(path) == ([number for number in ALL if number not in (3, 7)], ["cache_damaged"])
    assert build(path) == (ALL, [])
    assert upkeep.verify(path).damage is None


def test_a_trace_under_the_wrong_address_is_not_given(path):
    fill(path, [0])
    run_sql(path, f"UPDATE traces SET address = x'{entry(1)[0].hex()}'")
    with closing(SqliteStore(path)) as store:
        assert store.traces(entry(1)[0]) == []
        assert codes(store) == ["cache_damaged"]


def test_no_changed_byte_gives_a_wrong_answer_or_lasting_harm(path):
    fill(path, ALL)
    sound = path.read_bytes()
    chance = random.Random(2)
    version = range(60, 64)  # A change there can only be taken for a newer cache.
    in_use = [offset for offset, byte in enumerate(sound) if byte]
    page_headers = [offset for offset in in_use if offset % 4096 < 20]
    for offset in [*range(108), *chance.sample(in_use, 60), *chance.sample(page_headers, 40)]:
        if offset not in version:
            path.write_bytes(sound)
            change_byte(path, offset, chance.randrange(1, 256))
            assert build(path)[1] in ([], ["cache_damaged"]), offset
            upkeep.verify(path)
            assert build(path)[1] == [], offset
            assert build(path) == (ALL, []), offset


@pytest.mark.parametrize(
    "change",
    [
        "PRAGMA user_version = 999",
        "INSERT INTO _sqlite_migrations (migration_set, name) VALUES ('shaderbuild', '9999_x'); DROP TABLE blobs",
    ],
)
def test_a_newer_cache_is_left_whole(path, change):
    fill(path, ALL)
    run_sql(path, change)
    assert_left_whole(path, "cache_newer")


@pytest.mark.parametrize(
    "script",
    [
        "CREATE TABLE saves (name); INSERT INTO saves VALUES ('mine')",
        "PRAGMA journal_mode = WAL; CREATE TABLE blobs (digest, data); PRAGMA user_version = 1",
        "CREATE TABLE _sqlite_migrations (migration_set, name); INSERT INTO _sqlite_migrations VALUES ('app', 'one')",
        "CREATE TABLE _sqlite_migrations (other)",
        "PRAGMA application_id = 7",
    ],
)
def test_another_database_is_left_whole(path, script):
    run_sql(path, script)
    assert_left_whole(path, "cache_foreign")


def test_another_database_is_left_whole_even_when_damaged(path):
    run_sql(path, "CREATE TABLE saves (name); INSERT INTO saves VALUES (zeroblob(20000))")
    path.write_bytes(path.read_bytes()[:5000])
    assert_left_whole(path, "cache_foreign")


@pytest.mark.parametrize("text", ["fn main() {}\n", "\n"])
def test_a_document_is_left_whole(tmp_path, text):
    (tmp_path / "main.wesl").write_text(text)
    assert_left_whole(tmp_path / "main.wesl", "cache_foreign")


def assert_left_whole(path, code):
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    with closing(SqliteStore(path)) as store:
        for numbers in (ALL, [50]):
            assert found(store, numbers) == []
            put(store, numbers)
            store.flush()
        assert found(store, [*ALL, 50]) == [*ALL, 50]
        assert codes(store) == [code]
    for action in (upkeep.stats, upkeep.verify, lambda path: upkeep.collect(path, 0)):
        with pytest.raises(CacheError):
            action(path)
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before


def test_a_place_where_no_file_can_be_only_warns(tmp_path):
    (tmp_path / "file").write_text("")
    assert build(tmp_path) == ([], ["cache_foreign"])
    assert build(tmp_path / "file" / "cache.db") == ([], ["cache_unusable"])


def test_a_full_disk_warns_once_and_writing_resumes_after_it(path):
    fill(path, ALL)
    script = """
import resource
store = SqliteStore(path)
limits = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
for first in (100, 400):
    put(store, range(first, first + 300))
    store.flush()
    print(codes(store), len(found(store, range(700))))
resource.setrlimit(resource.RLIMIT_FSIZE, limits)
put(store, [1000])
store.close()
print(codes(store))
"""
    assert start(script, path).communicate()[0].splitlines() == ["['cache_unusable'] 330", "[] 630", "[]"]
    with closing(SqliteStore(path)) as store:
        assert found(store, [*ALL, 1000]) == [*ALL, 1000]


@pytest.mark.parametrize(("locked", "filled"), [("cache.db", True), (".", True), (".", False)])
def test_a_read_only_cache_is_read_and_only_warns(path, locked, filled):
    if filled:
        fill(path, ALL)
    script = """
obey_permissions()
store = SqliteStore(path)
print(len(found(store, range(40))))
put(store, range(30, 40))
store.flush()
print(codes(store), len(found(store, range(40))))
"""
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    (path.parent / locked).chmod(0o555)
    try:
        lines = start(script, path).communicate()[0].splitlines()
    finally:
        (path.parent / locked).chmod(0o755)
    assert lines == [f"{30 * filled}", f"['cache_unusable'] {30 * filled + 10}"]
    assert {file: file.read_bytes() for file in path.parent.iterdir()} == before


@pytest.mark.parametrize("pattern", ["cache.db", "cache.db*"])
@pytest.mark.parametrize("another_comes_first", [False, True])
def test_a_cache_deleted_under_a_running_store_is_made_again(path, pattern, another_comes_first):
    with closing(SqliteStore(path)) as daemon:
        put(daemon, ALL)
        daemon.flush()
        for file in path.parent.glob(pattern):
            os.unlink(file)
        if another_comes_first:
            assert start("print(fill(path, [50]))", path).communicate()[0] == "[]\n"
        put(daemon, [51])
        daemon.flush()
        with closing(SqliteStore(path)) as reader:
            assert found(reader, [0, 50, 51]) == [50] * another_comes_first + [51]
        assert codes(daemon) == codes(reader) == []
