import struct
import subprocess

import pytest

from shaderbuild.compiler.emit.hosts.c_header import c_header
from tests.support.judges import run_spirv
from tests.support.reflected import areas_shader, shader_of

STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
COMPILERS = {"c11": ["cc", "-std=c11", "-x", "c"], "c++17": ["c++", "-std=c++17", "-x", "c++"]}


@pytest.fixture(params=COMPILERS)
def run(request, tmp_path):
    """Compiles the body of a `main` with the headers of some shaders, and returns what it writes."""

    def run(shaders, body, flags=(), prelude=""):
        includes = ""
        for index, (name, shader) in enumerate(shaders.items()):
            (tmp_path / f"{index}.h").write_text(c_header(name, shader.reflection, shader.spirv), encoding="ascii")
            includes += f'#include "{index}.h"\n' * 2
        program = f"#include <stdio.h>\n{prelude}\n{includes}int main(void) {{\n{body}\nreturn 0;\n}}\n"
        command = [*COMPILERS[request.param], *STRICT, *flags, "-", "-o", "main"]
        subprocess.run(command, input=program.encode(), cwd=tmp_path, check=True)
        return subprocess.check_output([tmp_path / "main"])

    return run


def floats(code, entry, data, count):
    out = run_spirv(code, entry, {(0, 0): ("storage", bytes(4 * count)), (0, 1): ("read-only-storage", data)})[0, 0]
    return list(struct.unpack(f"{count}f", out))


def test_a_struct_filled_in_c_is_read_on_the_gpu(run):
    shader = shader_of("""
        struct Cell { @size(8) id: i32, half: vec2f }
        struct Data {
            first: f32, eye: vec3f, after: u32, basis: mat3x3f, narrow: mat3x2f,
            grid: array<array<vec3f, 2>, 3>, cells: array<Cell, 2>, last: f32,
        }
        @group(0) @binding(0) var<storage, read_write> out: array<f32, 8>;
        @group(0) @binding(1) var<storage> data: Data;
        @compute @workgroup_size(1) fn main() {
            out = array(data.first, data.eye.z, f32(data.after), data.basis[2].y, data.narrow[2].x,
                data.grid[2][1].z, data.cells[1].half.y, data.last);
        }
    """)
    written = run(
        {"fill": shader},
        """
        static fill_Data data;
        data.first = 1; data.eye[2] = 2; data.after = 3; data.basis[2][1] = 4; data.narrow[2][0] = 5;
        data.grid[2][1][2] = 6; data.cells[1].half[1] = 7; data.last = 8;
        fwrite(fill_spirv, 1, FILL_SPIRV_SIZE, stdout);
        fwrite(&data, sizeof data, 1, stdout);
        """,
        flags=["-Wpadded"],
    )
    code, data = written[: len(shader.spirv)], written[len(shader.spirv) :]
    assert code == shader.spirv
    assert floats(code, "main", data, 8) == [1, 2, 3, 4, 5, 6, 7, 8]


def test_existentials_filled_in_c_are_read_on_the_gpu(run):
    shader = areas_shader()
    data = run(
        {"areas": shader},
        """
        static areas_Item items[4];
        static_assert(sizeof items[0] == AREAS_ITEMS_STRIDE, "");
        for (int i = 0; i < 4; i++) items[i].weight = 2;
        items[0].shape.tag = AREAS_SHAPE_TAG_SQUARE; items[0].shape.value.Square.side = 3;
        items[1].shape.tag = AREAS_SHAPE_TAG_SLAB; items[1].shape.value.Slab.corner = 11;
        items[2].shape.tag = AREAS_SHAPE_TAG_DOT;
        items[3].shape.tag = AREAS_SHAPE_TAG_VEC2_F32; items[3].shape.value.vec2_f32[0] = 4;
        fwrite(items, sizeof items, 1, stdout);
        """,
    )
    assert floats(shader.spirv, "main", data, 4) == [18, 22, 1, 8]


def test_numbers(run):
    shader = shader_of("""
        enable f16;
        struct List { count: atomic<u32>, bias: f16, items: array<f16> }
        @group(2) @binding(5) var<storage, read_write> list: List;
        var<immediate> shift: vec2f;
        @id(9) override depth: u32;
        @compute @workgroup_size(8, 4, depth) fn main() { list.items[0] = list.bias; }
        @vertex fn vs(@location(3) uv: vec2f) -> @builtin(position) vec4f { return vec4f(uv, shift); }
    """)
    values = {
        "N_LIST_GROUP": 2,
        "N_LIST_BINDING": 5,
        "N_LIST_MIN_SIZE": 8,
        "N_LIST_STRIDE": 2,
        "(int) offsetof(n_List, items)": 6,
        "N_SHIFT_SIZE": 8,
        "N_DEPTH_ID": 9,
        "N_MAIN_WORKGROUP_SIZE_X": 8,
        "N_MAIN_WORKGROUP_SIZE_Y": 4,
        "N_VS_UV_LOCATION": 3,
    }
    printed = run({"n": shader}, "".join(f'printf("%d ", {value});' for value in values))
    assert list(map(int, printed.split())) == list(values.values())
    assert "N_MAIN_WORKGROUP_SIZE_Z" not in c_header("n", shader.reflection, None)


def test_awkward_names_and_several_headers_together(run):
    awkward = shader_of("""
        struct int { float: f32, int: i32, int_: u32, bool_: u32, char: f32, _Bool: u32, linux: u32, not: u32 }
        struct spirv {
            uint32_t: u32, INT32_MAX: u32, stdout: u32, _pad44: u32, a_int: int, near: f32, größe: vec3f, 長さ: int,
            A_DOUBLE_GROUP: u32,
        }
        @group(0) @binding(0) var<storage> double: spirv;
        @group(0) @binding(1) var<storage> Double: int;
        @compute @workgroup_size(1) fn café() { _ = double.near + Double.float; }
    """)
    plain = shader_of("struct int { x: vec3f, y: vec3f } @group(0) @binding(0) var<storage> data: int;")
    no_entry_point = shader_of("struct Unbound { x: f32 }")
    printed = run(
        {"a": awkward, "2d-blur.é": plain, "int": no_entry_point, "*/": no_entry_point},
        r"""printf("%s %d %d %d", A_CAF_U00E9_ENTRY_POINT, (int) offsetof(a_int, int_), A_DOUBLE_BINDING_,
            (int) sizeof(shader_2d_blur_u00e9_int));""",
        prelude="#define _WIN32\n#define near",
    )
    assert printed.decode() == "café 8 1 32"
