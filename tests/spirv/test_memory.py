"""Indices, buffer layouts and workgroup memory."""

import numpy as np
import pytest

from tests.support import judges
from tests.support.spirv import build, definitions, disassemble, program, run, uses


@pytest.mark.parametrize("index", [2, 3, -1, 2**31 - 1])
def test_an_index_out_of_bounds_gives_the_last_element(index):
    body = """
        let i = inp[0];
        var variable = array(1, 2, 3);
        let value = variable;
        var vector = vec3(4, 5, 6);
        vector[i] += 1;
        out[0] = variable[i]; out[1] = value[i]; out[2] = TABLE[i][i]; out[3] = (vector + 1)[i];
        out[4] = i32(mat3x2f(1, 2, 3, 4, 5, 6)[i].x); out[5] = inp[i];"""
    table = "const TABLE = array(array(1, 2), array(3, 4));"
    assert run(body, table, given=[index, 0, 9], count=6) == [3, 3, 4, 8, 5, 9]


def test_a_constant_index_into_a_runtime_array_is_clamped():
    assert run("out[7] = inp[5];", given=[1, 2], count=2) == [0, 2]


def test_a_value_indexed_in_a_loop_is_copied_where_it_is_made():
    body = """
        for (var i = 0; i < 2; i++) {
            let row = array(i, i + 10);
            if i == 1 { out[0] += row[i]; }
            for (var j = 0; j < 2; j++) { out[1] += row[j]; }
        }"""
    assert run(body, count=2) == [11, 22]


def test_array_length_counts_from_the_arrays_offset():
    text = """
        struct Data { count: u32, items: array<vec3f> }
        @group(0) @binding(0) var<storage, read_write> data: Data;
        @compute @workgroup_size(1) fn main() { let items = &data.items; data.count = arrayLength(items); }"""
    assert judges.run_spirv(build(text).spirv, "main", {(0, 0): ("storage", bytes(96))})[0, 0][0] == 5


@pytest.mark.parametrize("count", [2, 9])
def test_copying_a_whole_struct_spares_its_padding(count):
    text = f"""
        struct Item {{ tag: u32, point: vec3u }}
        struct Data {{ items: array<Item, {count}> }}
        @group(0) @binding(0) var<storage, read_write> copy: Data;
        @group(0) @binding(1) var<uniform> original: Data;
        var<workgroup> between: Data;
        @compute @workgroup_size(1) fn main() {{ between = original; var local = between; copy = local; }}"""
    original = np.arange(1, 8 * count + 1, dtype="<u4").reshape(count, 8)
    buffers = {(0, 0): ("storage", bytes(original.nbytes)), (0, 1): ("uniform", original.tobytes())}
    copy = judges.run_spirv(build(text).spirv, "main", buffers)[0, 0]
    assert np.frombuffer(copy, "<u4").tolist() == (original * [1, 0, 0, 0, 1, 1, 1, 0]).ravel().tolist()


@pytest.mark.parametrize(
    ("barrier", "coherent"), [("storageBarrier", 1), ("textureBarrier", 1), ("workgroupBarrier", 0)]
)
def test_a_buffer_is_coherent_only_where_a_barrier_shares_its_writes(barrier, coherent):
    assert disassemble(program("out[0] = 1; wait();", f"fn wait() {{ {barrier}(); }}")).count("Coherent") == coherent


NESTED = """
    struct Inner { m: mat3x2f, after: f32 }
    struct Outer { first: mat2x2f, inner: array<Inner, 2>, many: array<mat2x2f, 20>, last: f32 }
    @group(0) @binding(2) var<uniform> u: Outer;
    fn whole() -> Outer { return u; }"""


@pytest.mark.parametrize("source", ["u", "whole()"])
def test_two_row_matrices_in_a_uniform_buffer(source):
    reads = ["first[i].y", "inner[i].m[2].x", "inner[i].m[i][i]", "inner[i].after", "many[i + 18][i].x", "last"]
    body = "let i = inp[0];" + "".join(f"out[{n}] = {source}.{read};" for n, read in enumerate(reads))
    numbers = np.arange(104, dtype="<f4").tobytes()
    assert run(body, NESTED, given=[1], count=6, out="f32", uniform=numbers) == [3, 16, 15, 18, 98, 100]
    assert build(program(body, NESTED, out="f32")).reflection["vulkan_features"] == []


@pytest.mark.parametrize(("type", "wanted"), [("mat3x2h", 3), ("mat3x3h", 5), ("mat3x4h", 5)])
def test_half_matrices_in_a_uniform_buffer(type, wanted):
    declarations = f"enable f16; @group(0) @binding(2) var<uniform> m: {type};"
    assert run("out[0] = i32(m[inp[0]].y);", declarations, given=[1], uniform=np.arange(16, dtype="<f2").tobytes()) == [
        wanted
    ]


@pytest.mark.parametrize(
    ("members", "needed"),
    [
        ("a: array<f32, 4>", True),
        ("a: f32, b: Small", True),
        ("a: Small, b: f32", True),
        ("a: array<mat3x2f, 2>", True),
        ("a: Small, @align(16) b: f32", False),
        ("a: f32, b: mat2x2f, c: vec3f, d: f32, e: array<vec4f, 2>", False),
    ],
)
def test_the_standard_layout_is_asked_for_only_when_needed(members, needed):
    declarations = f"struct Small {{ x: f32 }} struct S {{ {members} }} @group(0) @binding(2) var<uniform> u: S;"
    built = build(program("let copy = u;", declarations))
    assert built.reflection["vulkan_features"] == ["uniformBufferStandardLayout"] * needed
    assert (judges.spirv_val(built.spirv) is not None) == needed


def test_types_outside_buffers_have_no_layout():
    assembly = disassemble(
        "struct S { a: array<f32, 2> } var<workgroup> w: S; @compute @workgroup_size(1) fn main() { var s = w; }"
    )
    assert "Offset" not in assembly and "ArrayStride" not in assembly


def test_an_immediate_is_a_push_constant():
    text = program("out[0] = i32(shift.x);", "enable f16; var<immediate> shift: vec2h;")
    assert any(operands[-1] == "PushConstant" for operands in uses(disassemble(text), "OpVariable"))
    assert build(text).reflection["vulkan_features"] == ["shaderFloat16", "storagePushConstant16"]


WORKGROUP = """
    override cells = 5;
    struct Cell { count: atomic<i32>, grid: array<array<i32, 3>, 2> }
    var<workgroup> table: array<Cell, cells>;
    var<workgroup> single: i32;"""


def test_workgroup_memory_is_zero_after_another_shader_filled_it():
    def visit(action):
        places = action("single") + "for (var i = 0; i < cells; i++) {"
        places += "".join(action(f"table[i].grid[{row}][{column}]") for row in range(2) for column in range(3))
        return f"if index == 0 {{ {places} out[0] += atomicAdd(&table[i].count, 7); }} out[1] = 1; }}"

    shape = {"size": "2, 2", "parameters": "@builtin(local_invocation_index) index: u32", "count": 2}
    for _ in range(3):
        assert run(visit(lambda place: f"out[0] += {place}; {place} = inp[0];"), WORKGROUP, given=[7], **shape) == [
            0,
            1,
        ]


def test_all_invocations_zero_workgroup_memory_together():
    assembly = disassemble(program("out[0] = tile[9];", "var<workgroup> tile: array<i32, 1000>;", size="8, 4"))
    wrapper = assembly[assembly.index("%main = OpFunction") :]
    start = uses(wrapper, "OpStore")[0][1]
    assert definitions(wrapper)[start] == ["OpLoad", "%uint", "%local_invocation_index"]
    assert uses(wrapper, "OpULessThan")[0][-1] == "%uint_1000"
    assert uses(wrapper, "OpIAdd")[0][-1] == "%uint_32"
    assert wrapper.index("OpLoopMerge") < wrapper.index("OpControlBarrier") < wrapper.index("OpFunctionCall")


def test_atomics_and_barriers():
    body = """
        atomicAdd(&sum, index); atomicMin(&least, -i32(index));
        let total = workgroupUniformLoad(&sum);
        if index == 0 {
            let missed = atomicCompareExchangeWeak(&sum, 1, 5);
            let hit = atomicCompareExchangeWeak(&sum, total, 6);
            out[0] = i32(total); out[1] = atomicLoad(&least);
            out[2] = i32(missed.exchanged); out[3] = i32(hit.exchanged); out[4] = i32(atomicExchange(&sum, 0));
        }
        storageBarrier(); textureBarrier();"""
    declarations = "var<workgroup> sum: atomic<u32>; var<workgroup> least: atomic<i32>;"
    shape = {"size": "16", "parameters": "@builtin(local_invocation_index) index: u32"}
    assert run(body, declarations, count=5, **shape) == [120, -15, 0, 1, 6]


def test_subgroups():
    body = """
        let results = array(subgroupAdd(lane), subgroupExclusiveAdd(lane), subgroupInclusiveMul(lane + 1),
            subgroupMax(lane), subgroupBroadcast(lane, 1i), subgroupBallot(lane != 1).x, u32(subgroupAll(lane < 3)),
            subgroupShuffleXor(lane, 1), subgroupShuffleUp(lane, 2), quadSwapX(lane), quadSwapY(lane),
            quadSwapDiagonal(lane), quadBroadcast(lane, 3));
        if lane == 2 { for (var i = 0; i < 13; i++) { out[i] = results[i]; } }"""
    shape = {"size": "4", "parameters": "@builtin(subgroup_invocation_id) lane: u32"}
    assert run(body, "enable subgroups;", count=13, out="u32", **shape) == [6, 1, 6, 3, 1, 13, 0, 3, 0, 3, 0, 1, 3]
