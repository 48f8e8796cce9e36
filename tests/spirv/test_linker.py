"""Fragments, made straight from IR, and how they are joined."""

import re
import struct
import subprocess
import sys
from pathlib import Path
from random import Random

import msgspec

from shaderbuild.compiler.emit.spirv import arrays, relocation
from shaderbuild.compiler.emit.spirv.definitions import emit_spirv
from shaderbuild.compiler.emit.spirv.entry import emit_entry
from shaderbuild.compiler.emit.spirv.fragment import SpirvFragment
from shaderbuild.compiler.emit.spirv.linker import link_spirv
from shaderbuild.compiler.emit.spirv.runs import Runs
from shaderbuild.compiler.ir.definitions import Function, Header
from shaderbuild.compiler.ir.expressions import Call, Const, Instance, Operation
from shaderbuild.compiler.ir.program import EntryPoint, Program
from shaderbuild.compiler.ir.statements import Evaluate, Return
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import F32, U32, VOID, DeclId
from tests.support import judges

OP_CONSTANT = 43


def helper(number):
    body = (Return(Operation(F32, "max", (Const(F32, (float(number),)), Const(F32, (0.5,))))),)
    return Function(Header(Instance(DeclId("package", f"helper{number}")), (), F32), body)


def variant(numbers, name="main"):
    helpers = [helper(number) for number in numbers]
    header = Header(Instance(DeclId("package", "main")), (), VOID, stage="compute", workgroup_size=(Const(U32, (1,)),))
    main = Function(header, tuple(Evaluate(Call(F32, each.header.instance, ())) for each in helpers))
    entry = EntryPoint(header, (), (), ())
    fragments = [*(emit_spirv(each, None) for each in [*helpers, main]), emit_entry(entry, None, False)]
    return fragments, Program((entry,), (), (), (), (), ((symbol(header.instance).key, name),), ())


def instructions(binary):
    words, at = struct.unpack(f"<{len(binary) // 4}I", binary), 5
    while at < len(words):
        yield (words[at] & 0xFFFF, *words[at + 1 : at + (words[at] >> 16)])
        at += words[at] >> 16


def test_constants_are_declared_once_and_the_entry_point_has_its_emitted_name():
    binary = link_spirv(*variant(range(20), name="größe"))
    assert judges.spirv_val(binary) is None
    constants = [(type, bits) for opcode, type, _, bits in (i for i in instructions(binary) if i[0] == OP_CONSTANT)]
    assert len(constants) == len(set(constants)) == 22
    assert "größe".encode() in binary


def test_the_bytes_depend_on_neither_order_nor_storage():
    fragments, program = variant(range(20))
    wanted = link_spirv(fragments, program)
    stored = msgspec.msgpack.decode(msgspec.msgpack.encode(fragments), type=list[SpirvFragment])
    assert link_spirv([*stored[-2::-1], stored[-1]], program) == wanted


def test_every_id_below_the_bound_is_defined():
    binary = link_spirv(*variant(range(60)))
    text = subprocess.run(["spirv-dis", "--raw-id", "-"], input=binary, capture_output=True, check=True).stdout
    defined = sorted(map(int, re.findall(rb"%(\d+) = ", text)))
    assert defined == list(range(1, struct.unpack_from("<I", binary, 12)[0]))


def relocated(how, fragments, *memory):
    keys, bound, sections = how.relocate(fragments, *memory)
    return list(map(int, keys)), bound, [b"".join(parts) for parts in sections]


def test_arrays_give_the_same_words_as_plain_python_before_and_after_functions_are_joined():
    fragments, _ = variant(range(100, 200))
    wanted = relocated(relocation, fragments)
    runs = Runs()
    assert all(relocated(arrays, fragments, runs) == wanted for _ in range(8))


def test_runs_are_cut_where_variants_differ_and_give_the_same_words():
    fragments, _ = variant(range(200, 240))
    random, runs = Random(1), Runs()
    for _ in range(60):
        absent = random.sample([0, 7, 8, 20, 40], 2)
        chosen = [each for at, each in enumerate(fragments) if at not in absent]
        parts = runs.condensed(chosen)
        assert relocated(arrays, chosen, runs) == relocated(relocation, chosen)
    assert len(parts) <= 8


def test_a_small_build_needs_no_numpy_and_has_the_same_bytes(tmp_path):
    manifest = Path(__file__).parents[2] / "shaderbuild.toml"

    def build(name, first):
        places = ["--manifest", manifest, "--out", tmp_path / name, "--cache", tmp_path / "cache.db"]
        script = f"{first}; from shaderbuild.cli import main; main()"
        subprocess.run([sys.executable, "-c", script, "build", "-j1", *places], check=True, capture_output=True)
        return {each.name: each.read_bytes() for each in (tmp_path / name).rglob("*.spv")}

    plain = build("plain", "import sys, atexit, os; atexit.register(lambda: 'numpy' in sys.modules and os._exit(1))")
    assert plain == build("arrays", "import numpy") != {}
