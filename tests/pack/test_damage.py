"""A bad pack gets a clear error from both readers: never wrong bytes, a traceback or a crash."""

import os
import random
import struct
import subprocess
import zlib
from contextlib import suppress

import pytest

from shaderbuild.runtime import Library, LibraryError, PackError
from tests.support.packs import SANITIZERS, VERSION_1, VERSION_2, compiled, read_in_c, written
from tests.support.seeds import SCALE, SEED


@pytest.fixture(params=[VERSION_1, VERSION_2], ids=["version 1", "version 2"])
def sound(request):
    return request.param


def read_everything(path):
    with Library.open(path) as library:
        return [library.get(name, select) for name in library.pipelines for select in library.variants(name)]


def changed(data, at, new):
    return data[:at] + new + data[at + len(new) :]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: b"", "truncated"),
        (lambda data: data[:20], "truncated"),
        (lambda data: data[:-1], "truncated"),
        (lambda data: b"fn main() {}", "not a shader pack"),
        (lambda data: data.replace(b"\r\n", b"\n"), "not a shader pack"),
        (lambda data: changed(data, 8, b"\3"), "newer"),
        (lambda data: changed(data, 8, b"\0"), "damaged"),
        (lambda data: changed(data, 12, b"\0\0"), "damaged"),
        (lambda data: data.replace(b"HALF", b"CALF", 1), "damaged"),
        (lambda data: data.replace(b"fn main", b"fn mean"), "damaged"),
    ],
)
def test_both_readers_name_the_fault(tmp_path, sound, spoil, words):
    path = tmp_path / "bad.shaderpack"
    path.write_bytes(spoil(sound.read_bytes()))
    with pytest.raises(PackError, match=rf"bad\.shaderpack .*{words}"):
        read_everything(path)
    assert words in read_in_c(path, "wgsl", "scale", {})


def test_python_notices_any_changed_byte(tmp_path, sound):
    path, data, chance = tmp_path / "bad.shaderpack", sound.read_bytes(), random.Random(SEED)
    for at in [*range(200), *chance.sample(range(len(data)), min(len(data), 200 * SCALE))]:
        path.write_bytes(changed(data, at, bytes([data[at] ^ chance.randrange(1, 256)])))
        with pytest.raises(PackError):
            read_everything(path)


def blocks_in(data):
    """The start and the end of each."""
    spans = [(at, at + 8 + struct.unpack_from("<I", data, at + 4)[0]) for at in range(len(data) - 7)]
    return [(at, end) for at, end in spans if end <= len(data) and seal(data, at, at + 4, end) == data]


def seal(data, at, start, end):
    return changed(data, at, struct.pack("<I", zlib.crc32(data[start:end])))


def resealed(data, blocks):
    directory_size, records = struct.unpack_from("<II", data, 16)
    size = 16 if blocks else 72
    for at, end in blocks:
        data = seal(data, at, at + 4, end)
    for at in range(32 + directory_size, len(data) - size, size)[:records]:
        data = seal(data, at + size - 4, at, at + size - 4)
    return seal(seal(data, 24, 32, 32 + directory_size), 28, 0, 28)


def test_python_raises_only_its_own_errors_when_the_checksums_were_repaired(tmp_path, sound):
    path, data, chance = tmp_path / "bad.shaderpack", sound.read_bytes(), random.Random(SEED)
    directory_size, records = struct.unpack_from("<II", data, 16)
    blocks = blocks_in(data)
    assert resealed(data, blocks) == data
    tables = (12, 32 + directory_size + (16 if blocks else 72) * records)
    rounds, read = 400 * SCALE, 0
    for _ in range(rounds):
        at = chance.randrange(*chance.choice([tables, chance.choice(blocks or [tables])]))
        new = chance.choice([b"\0", b"\1", b"\xff" * 4, chance.randbytes(1)])
        path.write_bytes(resealed(changed(data, at, new), blocks))
        with suppress(LibraryError):
            read_everything(path)
            read += 1
    assert 0 < read < rounds


def test_damage_in_one_variant_leaves_the_others_readable(tmp_path):
    variants = [({"N": n}, {"wgsl": b"shared\n\n" + name}) for n, name in enumerate([b"first", b"second"])]
    path = written(tmp_path / "p", {"N": (0, 1)}, variants)
    path.write_bytes(path.read_bytes().replace(b"first", b"worst"))
    library = Library.open(path)
    assert library.get("p", {"N": 1}).wgsl.encode() == read_in_c(path, "wgsl", "p", {"N": 1}) == b"shared\n\nsecond"
    with pytest.raises(PackError, match="damaged"):
        library.get("p", {"N": 0})


def test_a_pack_cut_short_while_open_is_an_error(tmp_path):
    path = written(tmp_path / "p", {}, [({}, {"wgsl": bytes(100_000)})])
    library = Library.open(path)
    os.truncate(path, 10)
    with pytest.raises(PackError, match="truncated"):
        library.get("p")


def test_the_c_reader_survives_fuzzing_under_the_sanitizers(sound):
    fuzzer = compiled("fuzz_pack.c", "cc", "-std=c99", "-O1", "-g", *SANITIZERS)
    done = subprocess.run([fuzzer, sound, str(SEED), str(4000 * SCALE)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    counts = {text: int(count) for count, text in (line.split(" ", 1) for line in done.stdout.splitlines())}
    assert counts["the buffer is too small"] > 0, "no altered record got past its checksum"
