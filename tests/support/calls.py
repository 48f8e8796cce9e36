"""Random calls of built-ins, drawn from their signatures, and their WGSL text."""

from shaderbuild.compiler.intrinsics.arithmetic import INTEGER_RANGES
from shaderbuild.compiler.intrinsics.conversions import is_abstract
from shaderbuild.compiler.intrinsics.evaluate import construct, convert, fold
from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS, resolve
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.textures import TEXTURE_KINDS

FORMATS = {ty.F32: "r32float", ty.I32: "r32sint", ty.U32: "r32uint"}
SUFFIXES = {ty.I32: "i", ty.U32: "u", ty.F32: "f", ty.F16: "h"}
STANDARD_SCALARS = [each for each in ty.Scalar if each not in ty.WIDE_SCALARS]
EXTREME_FLOATS = {ty.F16: [2.0**15, 2.0**-6], ty.F32: [2.0**127, 2.0**40, 2.0**-40]}
EXTREME_FLOATS[ty.ABSTRACT_FLOAT] = [2.0**1023, 2.0**200, 2.0**40]


def random_call(rng, signature):
    """The template arguments and the argument types of a call that fits."""
    chosen = {name: rng.choice(options) for name, options in signature.variables.items()}
    chosen |= {size: rng.randint(2, 4) for size in "NCRK"} | {"E": ty.Vector(2, ty.F32)}

    def build(pattern):
        head, operands = pattern.head, [build(operand) for operand in pattern.operands]
        if head in TEXTURE_KINDS:
            stored = TEXTURE_KINDS[head].family == "storage"
            return ty.Texture(head, None, FORMATS[operands[0]], operands[1]) if stored else ty.Texture(head, *operands)
        if operands:
            made = {"vec": ty.Vector, "mat": ty.Matrix, "ptr": ty.Pointer, "atomic": ty.Atomic}.get(head)
            return made(*operands) if made else ty.Array(operands[0], None)
        if head.startswith("sampler"):
            return ty.Sampler(head != "sampler")
        return int(head) if head.isdigit() else (chosen | {each.value: each for each in ty.Scalar}).get(head, head)

    if signature.template and is_abstract(build(signature.template[0])):
        chosen["T"] = ty.F32
    return tuple(map(build, signature.template)), [build(pattern) for pattern in signature.parameters]


def random_type(rng, like):
    """A type that is easily mistaken for `like`."""
    if isinstance(like, ty.Texture):
        kind = rng.choice([each for each in TEXTURE_KINDS if each.startswith("texture")])
        scalar, family = rng.choice(list(FORMATS)), TEXTURE_KINDS[kind].family
        if family == "storage":
            return ty.Texture(kind, None, FORMATS[scalar], rng.choice(["read", "write", "read_write"]))
        return ty.Texture(kind, scalar if family == "sampled" else None)
    if isinstance(like, ty.Sampler):
        return ty.Sampler(not like.comparison)
    if isinstance(like, ty.Pointer):
        space = rng.choice(["storage", "workgroup"])
        return ty.Pointer(space, rng.choice([ty.I32, ty.Atomic(ty.U32), ty.Array(ty.Atomic(ty.I32), 2)]), "read_write")
    scalar = rng.choice([*STANDARD_SCALARS, ty.ABSTRACT_INT, ty.ABSTRACT_FLOAT])
    if isinstance(like, ty.Matrix):
        return ty.Matrix(rng.choice([2, like.columns]), like.rows, rng.choice([ty.F32, ty.F16, ty.ABSTRACT_FLOAT]))
    other = ty.scalar_of(like)
    return rng.choice([ty.with_scalar(like, scalar)] * 3 + [other, ty.Vector(rng.randint(2, 4), other)])


def random_value(rng, type, extreme=False):
    scalar = ty.scalar_of(type)

    def number():
        if scalar is ty.BOOL:
            return rng.random() < 0.5
        if scalar in INTEGER_RANGES:
            low, high = INTEGER_RANGES[scalar]
            edges = [low, high, rng.randint(low, high), max(low, -1), 31, 32, 64, 128, 129]
            return rng.choice(edges) if extreme and rng.random() < 0.5 else rng.randint(max(low, -3), 9)
        if extreme and rng.random() < 0.5:
            return rng.choice([0.0, 1.0, *EXTREME_FLOATS[scalar]]) * rng.choice([1, -1]) or 0.0  # Tint has no -0.0.
        return rng.choice([rng.randint(-20, 20) / 8, rng.randint(1, 7) / 8])

    count = type.columns * type.rows if isinstance(type, ty.Matrix) else getattr(type, "size", 1)
    return Const(type, tuple(number() for _ in range(count)))


def value_text(value):
    scalar = ty.scalar_of(value.type)
    suffix = SUFFIXES.get(scalar, "")
    smallest = INTEGER_RANGES[scalar][0] if scalar in (ty.I32, ty.ABSTRACT_INT) else None
    numbers = [
        f"({number + 1}{suffix} - 1)" if number == smallest else f"{number!r}{suffix}".lower()
        for number in value.scalars
    ]
    return f"{'' if value.type is scalar else spell(value.type).partition('<')[0]}({', '.join(numbers)})"


def call_text(name, template, arguments):
    if not name.isidentifier():
        return f"({name}{arguments[0]})" if len(arguments) == 1 else f"({arguments[0]} {name} {arguments[1]})"
    return f"{name}{f'<{spell(template[0])}>' if template else ''}({', '.join(arguments)})"


def evaluate(name, template, arguments):
    """Resolves and folds a call, as the checker does."""
    overload = resolve(name, template, tuple(argument.type for argument in arguments), True)
    converted = [convert(*pair) for pair in zip(arguments, overload.parameters, strict=True)]
    if name.isidentifier() and name not in BUILTIN_FUNCTIONS:
        return construct(overload.result, converted)
    return fold(name, converted, overload.result)
