"""The names that every module starts with."""

from collections.abc import Iterable

from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS
from shaderbuild.compiler.intrinsics.table import AT_RUN_TIME
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const
from shaderbuild.compiler.ir.generics import SUBJECT, Bound, Within
from shaderbuild.compiler.ir.textures import TEXEL_FORMATS, TEXTURE_KINDS
from shaderbuild.compiler.ir.types import BOOL, F16, F32, I32, U32, VOID, Matrix, Sampler, Texture, Type, Vector

SIZES = (2, 3, 4)
INTEGERS, FLOATS = (I32, U32), (F32, F16)
SCALARS = (BOOL, *INTEGERS, *FLOATS)
_SUFFIXES = {"i": I32, "u": U32, "f": F32, "h": F16}

VECTORS = {f"vec{size}": size for size in SIZES}
MATRICES = {f"mat{columns}x{rows}": (columns, rows) for columns in SIZES for rows in SIZES}


def _listed(options: Iterable[Type]) -> Bound:
    return Bound((Within(SUBJECT, tuple(options)),))


def _with_vectors(scalars: tuple[Type, ...]) -> Bound:
    return _listed([*scalars, *(Vector(size, scalar) for scalar in scalars for size in SIZES)])


TYPES: dict[str, Type | Bound] = {
    **{scalar.value: scalar for scalar in (*SCALARS, *ty.WIDE_SCALARS)},
    **{name + suffix: Vector(size, scalar) for name, size in VECTORS.items() for suffix, scalar in _SUFFIXES.items()},
    **{name + suffix: Matrix(*shape, _SUFFIXES[suffix]) for name, shape in MATRICES.items() for suffix in "fh"},
    **{name: Texture(name) for name, kind in TEXTURE_KINDS.items() if kind.family in ("depth", "external")},
    **{decl.name: ty.Struct(decl) for decl in ty.RAY_STRUCTS},
    "acceleration_structure": ty.ACCELERATION_STRUCTURE,
    "ray_query": ty.RAY_QUERY,
    "sampler": Sampler(comparison=False),
    "sampler_comparison": Sampler(comparison=True),
    "void": VOID,
    "AbstractInt": _listed(INTEGERS),
    "AbstractFloat": _listed(INTEGERS + FLOATS),
    "Float": _listed(FLOATS),
    "FloatN": _with_vectors(FLOATS),
    "IntN": _with_vectors(INTEGERS),
}

GENERATORS = frozenset(
    {*VECTORS, *MATRICES, *TEXTURE_KINDS.keys() - TYPES.keys(), "array", "atomic", "ptr", "binding_array", "Tuple"}
)
"""Types that take arguments."""

ENUMERANTS = {
    "an address space": ("function", "private", "workgroup", "uniform", "storage", "immediate", "task_payload"),
    "an access mode": ("read", "write", "read_write"),
    "a texel format": tuple(TEXEL_FORMATS),
}

_RAY_FLAGS = """FORCE_OPAQUE FORCE_NO_OPAQUE TERMINATE_ON_FIRST_HIT SKIP_CLOSEST_HIT_SHADER CULL_BACK_FACING
    CULL_FRONT_FACING CULL_OPAQUE CULL_NO_OPAQUE SKIP_TRIANGLES SKIP_AABBS"""
CONSTANTS = {
    "RAY_FLAG_NONE": Const(U32, (0,)),
    **{f"RAY_FLAG_{name}": Const(U32, (1 << bit,)) for bit, name in enumerate(_RAY_FLAGS.split())},
    **{
        f"RAY_QUERY_INTERSECTION_{name}": Const(U32, (kind,))
        for kind, name in enumerate(("NONE", "TRIANGLE", "GENERATED", "AABB"))
    },
}

PREDECLARED_NAMES = frozenset(
    {
        *TYPES,
        *GENERATORS,
        *CONSTANTS,
        *BUILTIN_FUNCTIONS - {AT_RUN_TIME},
        "Func",
        "countof",
        *(name for names in ENUMERANTS.values() for name in names),
    }
)

_OF_EXTENSIONS = {
    "int64": ("i64", "u64"),
    "float64": ("f64",),
    "int64_textures": ("r64uint",),
    "subgroup_barrier": ("subgroupBarrier",),
    "texture_atomics": [name for name in BUILTIN_FUNCTIONS if name.startswith("textureAtomic")],
    "wgpu_binding_array": ("binding_array",),
    "wgpu_mesh_shader": ("task_payload",),
    "wgpu_ray_query": [
        "acceleration_structure",
        *(name for name in PREDECLARED_NAMES if name.lower().startswith("ray")),
    ],
}
FROM_WGPU = {name: extension for extension, names in _OF_EXTENSIONS.items() for name in names}
"""The names that no browser has, each with its extension."""

_UNSUPPORTED = {
    "16-bit integers": "u16 i16",
    "atomics on vectors": "atomicStoreMin atomicStoreMax",
    "ray tracing pipelines": "traceRay ray_payload incoming_ray_payload",
    "the vertices of a ray's hit": "vertex_return getCommittedHitVertexPositions getCandidateHitVertexPositions",
    "cooperative matrices": "coop_mat8x8 coop_mat16x16 coopLoad coopLoadT coopStore coopStoreT coopMultiplyAdd",
    "buffer views": "buffer bufferView bufferArrayView bufferLength",
    "`push_constant` variables, which are now spelt `var<immediate>`,": "push_constant",
}
UNSUPPORTED = {name: what for what, names in _UNSUPPORTED.items() for name in names.split()}
"""Names from extensions that we know of and do not compile."""
