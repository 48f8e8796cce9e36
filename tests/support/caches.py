"""Numbered cache entries, and ways to harm the file that holds them."""

import ctypes
import os
import random
import sqlite3
from contextlib import closing

from shaderbuild.cache.store import SqliteStore
from shaderbuild.digest import digest


def entry(number, size=500):
    data = random.Random(number).randbytes(size)
    return digest(data), data


def put(store, numbers, size=500):
    for key, data in (entry(number, size) for number in numbers):
        store.add_blob(key, data)
        store.add_trace(key, data[::-1])


def found(store, numbers, size=500):
    """Those of the entries that the store has. Whatever it gives must be right."""
    result = []
    for number in numbers:
        key, data = entry(number, size)
        blob, traces = store.blob(key), list(store.traces(key))
        assert blob in (None, data)
        assert traces in ([], [data[::-1]])
        if blob and traces:
            result.append(number)
    return result


def fill(path, numbers, **options):
    """Gives the codes of the warnings."""
    with closing(SqliteStore(path, **options)) as store:
        put(store, numbers)
    return codes(store)


def codes(store):
    return [code for code, _ in store.take_warnings()]


def disk_bytes(path):
    return sum(file.stat().st_size for file in (path, path.with_name(f"{path.name}-wal")) if file.exists())


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def change_byte(path, offset, mask=0x01):
    data = bytearray(path.read_bytes())
    data[offset] ^= mask
    path.write_bytes(data)


def obey_permissions():
    """Makes this process respect read-only files even as root, by giving up its Linux capabilities."""
    if os.getuid() == 0:
        header, no_capabilities = (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
        assert ctypes.CDLL(None).capset(header, no_capabilities) == 0
