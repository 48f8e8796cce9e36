"""Slang at its fastest: one session that loads the modules once and specializes one generic entry point.

It calls the library that slangc uses, at -O0, and writes SPIR-V and reflection for 16 variants of the materials
project. It runs in the peers' environment, on Linux.
"""

import ctypes as c
import os
import struct
import time
from importlib.util import find_spec
from pathlib import Path

BIN = Path(find_spec("slangtorch").origin).parent / "bin"
VARIANTS = [(m, n) for m in range(2) for n in range(8)]
MODULES = ["api", *(f"core{i}" for i in range(12)), "main", "material0", "material1", *(f"light{i}" for i in range(8))]
GENERIC = (
    b'import api; import main;\n[shader("fragment")]\n'
    b"float4 fs<M : Material, L : Light>(float3 p : P, float3 n : N) : SV_Target {\n"
    b"    M m; L l; return float4(shade(m, l, p, n), 1.0); }\n"
)
P, N = c.c_void_p, c.c_int64
# Slots in the method tables of slang.h.
RELEASE, BLOB_POINTER, BLOB_SIZE, CREATE_SESSION, LOAD, COMPOSE, LOAD_TEXT = 2, 3, 4, 3, 4, 6, 20
LAYOUT, CODE, SPECIALIZE, LINK, FIND_ENTRY = 4, 6, 9, 10, 17
lib = c.CDLL(str(next(BIN.glob("libslang-compiler.so*"))))
lib.spReflection_FindTypeByName.restype = P


def call(obj, slot, *args, returns=c.c_int32):
    return c.CFUNCTYPE(returns, P)(c.cast(obj, c.POINTER(c.POINTER(P)))[0][slot])(obj, *args)


def data(blob) -> bytes:
    return c.string_at(call(blob, BLOB_POINTER, returns=P), call(blob, BLOB_SIZE, returns=c.c_size_t)) if blob else b""


def made(obj, slot, *args):
    """Call a method that ends in (out, diagnostics)."""
    out, why = P(), P()
    assert call(obj, slot, *args, c.byref(out), c.byref(why)) >= 0, data(why).decode()
    return out


def got(obj, slot, *args):
    """Call a method that returns a pointer and ends in diagnostics."""
    why = P()
    out = P(call(obj, slot, *args, c.byref(why), returns=P))
    assert out, data(why).decode()
    return out


def new_session(world, folder: Path):
    at, keep = c.addressof, c.create_string_buffer
    option = keep(struct.pack("i4xiii4xPP", 46, 0, 0, 0, 0, 0))  # Optimization = none.
    # SPIR-V, emitted directly.
    target = keep(struct.pack("NiIIii?PI4x", 48, 6, 0, 1 << 10, 0, 0, False, at(option), 1))
    paths = (c.c_char_p * 1)(os.fsencode(folder))
    session = P()
    desc = struct.pack(
        "NPqIiPqPqP??PI?3x", 96, at(target), 1, 0, 1, at(paths), 1, 0, 0, 0, False, False, at(option), 1, True
    )
    assert call(world, CREATE_SESSION, desc, c.byref(session)) >= 0
    return session


def emit(session, parts, out: Path) -> None:
    whole = made(session, COMPOSE, (P * len(parts))(*parts), N(len(parts)))
    linked = made(whole, LINK)
    code, reflection = made(linked, CODE, N(0), N(0)), P()
    assert lib.spReflection_ToJson(got(linked, LAYOUT, N(0)), None, c.byref(reflection)) >= 0
    out.with_suffix(".spv").write_bytes(data(code))
    out.with_suffix(".json").write_bytes(data(reflection))
    for obj in (code, reflection, linked, whole):
        call(obj, RELEASE)


def entry_of(module):
    entry = P()
    assert call(module, FIND_ENTRY, b"fs", c.byref(entry)) >= 0
    return entry


def seconds(folder: Path) -> tuple[float, float]:
    """What it takes to load the modules, and then each variant."""
    world = P()
    assert lib.slang_createGlobalSession(N(0), c.byref(world)) >= 0
    start = time.perf_counter()
    session = new_session(world, folder)
    modules = {name: got(session, LOAD, name.encode()) for name in MODULES}
    root = got(session, LOAD_TEXT, b"generic", b"generic.slang", GENERIC)
    generic, loaded = entry_of(root), time.perf_counter()
    for m, n in VARIANTS:
        names = [f"Material{m}", f"Light{n}"]
        homes = [modules[name.lower()] for name in names]
        types = [
            lib.spReflection_FindTypeByName(got(home, LAYOUT, N(0)), name.encode())
            for home, name in zip(homes, names, strict=True)
        ]
        special = made(generic, SPECIALIZE, b"".join(struct.pack("i4xP", 1, t) for t in types), N(2))
        emit(session, [root, *homes, special], folder / f"warm_{m}_{n}")
    each = (time.perf_counter() - loaded) / len(VARIANTS)
    assert len({(folder / f"warm_{m}_{n}.spv").read_bytes() for m, n in VARIANTS}) == len(VARIANTS)
    return loaded - start, each
