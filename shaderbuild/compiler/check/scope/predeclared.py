"""The names that every module starts with."""

from collections.abc import Iterable

from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS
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
    **{scalar.value: scalar for scalar in SCALARS},
    **{name + suffix: Vector(size, scalar) for name, size in VECTORS.items() for suffix, scalar in _SUFFIXES.items()},
    **{name + suffix: Matrix(*shape, _SUFFIXES[suffix]) for name, shape in MATRICES.items() for suffix in "fh"},
    **{name: Texture(name) for name, kind in TEXTURE_KINDS.items() if kind.family in ("depth", "external")},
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
    "an address space": ("function", "private", "workgroup", "uniform", "storage", "immediate"),
    "an access mode": ("read", "write", "read_write"),
    "a texel format": tuple(TEXEL_FORMATS),
}

PREDECLARED_NAMES = frozenset(
    {
        *TYPES,
        *GENERATORS,
        *BUILTIN_FUNCTIONS,
        "Func",
        "countof",
        *(name for names in ENUMERANTS.values() for name in names),
    }
)

_UNSUPPORTED = {
    "64-bit and 16-bit integers": "u64 i64 u16 i16 r64uint atomicStoreMin atomicStoreMax",
    "64-bit floats": "f64",
    "ray tracing": """ray_query acceleration_structure RayDesc RayIntersection rayQueryInitialize rayQueryProceed
        rayQueryGetCommittedIntersection rayQueryGetCandidateIntersection rayQueryConfirmIntersection
        rayQueryGenerateIntersection rayQueryTerminate""",
    "texture atomics": """textureAtomicMin textureAtomicMax textureAtomicAdd textureAtomicAnd textureAtomicOr
        textureAtomicXor""",
    "buffer views": "buffer bufferView bufferArrayView bufferLength",
    "mesh shaders": "task_payload",
    "`push_constant` variables, which are now spelt `var<immediate>`,": "push_constant",
}
UNSUPPORTED = {name: what for what, names in _UNSUPPORTED.items() for name in names.split()}
"""Names from extensions that we know of and do not compile."""
