"""Atomics on 64-bit integers, floats and texels, with many invocations at once."""

import numpy as np
import pytest

from tests.support import new_driver
from tests.support.spirv import disassemble
from tests.support.vulkan_host import SIZE

BOTH = pytest.mark.parametrize("run", [new_driver.run, new_driver.run_wgsl])


def build(declarations, body):
    entry = f"@compute @workgroup_size(32) fn main(@builtin(local_invocation_index) lane: u32) {{ {body} }}"
    return new_driver.build(f"{declarations}\n{entry}")


@BOTH
def test_64_bit_integers(run):
    built = build(
        """
        struct Totals { unsigned: array<atomic<u64>, 5>, least: atomic<i64> }
        @group(0) @binding(0) var<storage, read_write> totals: Totals;
        var<workgroup> shared_sum: atomic<u64>;
        """,
        """
        if lane == 0 { atomicStore(&shared_sum, 0); }
        workgroupBarrier();
        let wide = u64(lane) << 32u;
        atomicAdd(&totals.unsigned[0], wide + 1);
        atomicMax(&totals.unsigned[1], wide);
        atomicOr(&totals.unsigned[2], 1lu << (lane * 2));
        atomicMin(&totals.least, -i64(wide));
        atomicAdd(&shared_sum, wide);
        workgroupBarrier();
        if lane == 0 {
            atomicStore(&totals.unsigned[3], atomicLoad(&shared_sum));
            while !atomicCompareExchangeWeak(&totals.unsigned[4], 0, 1lu << 50u).exchanged {}
        }
        """,
    )
    totals = np.frombuffer(run(built, {"totals": bytes(48)})["totals"], "<i8").tolist()
    assert totals == [496 * 2**32 + 32, 31 * 2**32, 0x5555555555555555, 496 * 2**32, 2**50, -31 * 2**32]
    assert built.reflection["vulkan_features"] == [
        "shaderBufferInt64Atomics",
        "shaderInt64",
        "shaderSharedInt64Atomics",
    ]


@pytest.mark.parametrize(("statement", "needs_all"), [("", False), ("let before =", True)])
def test_an_unread_maximum_needs_less_of_the_device(statement, needs_all):
    built = build(
        "@group(0) @binding(0) var<storage, read_write> top: atomic<u64>;", f"{statement} atomicMax(&top, 1);"
    )
    assert ("shader-int64-atomic-all-ops" in built.reflection["wgpu_features"]) == needs_all
    assert new_driver.naga(built) is None


@BOTH
def test_floats(run):
    built = build(
        "@group(0) @binding(0) var<storage, read_write> sums: array<atomic<f32>, 4>;",
        """
        atomicAdd(&sums[0], 0.25);
        atomicSub(&sums[1], f32(lane));
        if lane == 0 { atomicStore(&sums[3], atomicExchange(&sums[2], 1.5) + atomicLoad(&sums[3])); }
        """,
    )
    results = run(built, {"sums": np.array([1, 0, 4, 5], "<f4")})
    assert np.frombuffer(results["sums"], "<f4").tolist() == [9, -496, 1.5, 9]


@pytest.mark.parametrize(
    ("format", "dtype", "name", "value", "wanted"),
    [
        ("r32uint", "<u4", "Add", "lane", 3 + 496),
        ("r32uint", "<u4", "Or", "1u << lane", 2**32 - 1),
        ("r32uint", "<u4", "And", "~(1u << lane) | 1", 1),
        ("r32uint", "<u4", "Xor", "1u << lane", 2**32 - 4),
        ("r32uint", "<u4", "Max", "lane << 27", 31 << 27),
        ("r32sint", "<i4", "Min", "-i32(lane)", -31),
        ("r64uint", "<u8", "Max", "u64(lane) << 59u", 31 << 59),
        ("r64uint", "<u8", "Min", "u64(lane) + 2", 2),
    ],
)
def test_texels(format, dtype, name, value, wanted):
    built = build(
        f"@group(0) @binding(0) var image: texture_storage_2d<{format}, atomic>;",
        f"textureAtomic{name}(image, vec2(2, 1), {value}); textureAtomic{name}(image, vec2(2, {SIZE}), {value});",
    )
    before = np.full((SIZE, SIZE), 3, dtype)
    after = np.frombuffer(new_driver.run(built, {"image": before})["image"], dtype).reshape(SIZE, SIZE)
    before[1, 2] = wanted
    assert (after == before).all()
    assert new_driver.naga(built) is None


def test_texels_of_a_binding_array_that_is_an_argument():
    built = build(
        """
        alias Images = binding_array<texture_storage_2d<r64uint, atomic>, 2>;
        @group(0) @binding(0) var images: Images;
        fn raise(image: texture_storage_2d<r64uint, atomic>, to: u64) { textureAtomicMax(image, vec2u(), to); }
        fn raise_one(all: Images, at: u32, to: u64) { raise(all[at], to + textureLoad(all[at], vec2(1, 0)).x); }
        """,
        "raise_one(images, lane % 2, u64(lane) << 32u);",
    )
    results = new_driver.run(built, {"images": [np.array([0, 5], "<u8"), np.array([0, 6], "<u8")]})
    assert [np.frombuffer(results[f"images[{at}]"], "<u8")[0] for at in (0, 1)] == [(30 << 32) + 5, (31 << 32) + 6]
    assert new_driver.naga(built) is None


def test_a_subgroup_waits_at_its_barrier():
    built = new_driver.build(
        """
        @group(0) @binding(0) var<storage, read_write> out: array<u32, 4>;
        var<workgroup> board: array<u32, 4>;
        @compute @workgroup_size(4) fn main(@builtin(local_invocation_index) lane: u32) {
            board[lane] = lane + 1;
            subgroupBarrier();
            out[lane] = board[3 - lane];
        }
        """,
        dialect="wgpu",
    )
    for run in (new_driver.run, new_driver.run_wgsl):
        assert np.frombuffer(run(built, {"out": bytes(16)})["out"], "<u4").tolist() == [4, 3, 2, 1]


def test_memory_attributes_become_decorations_once():
    declarations = "@group(0) @binding(0) @coherent @volatile var<storage, read_write> flag: u32;"
    body = "flag = 1; storageBarrier();"
    assembly = disassemble(f"{declarations} @compute @workgroup_size(1) fn main() {{ {body} }}")
    assert assembly.count("OpDecorate %flag Coherent") == assembly.count("OpDecorate %flag Volatile") == 1
    built = build(declarations, body)
    assert "@coherent @volatile var" in built.wgsl
    assert new_driver.naga(built) is None
