"""Generated calls get Tint's verdict, Tint's result type and, when folded, Tint's value.

SHADERBUILD_TEST_SEED and SHADERBUILD_TEST_SCALE choose other calls, and more of them.
"""

import random

import pytest

from shaderbuild.compiler.intrinsics.conversions import concretize, is_abstract
from shaderbuild.compiler.intrinsics.evaluate import ConstError, check_arguments, convert
from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS, NoOverload, resolve, stages_of
from shaderbuild.compiler.intrinsics.signatures import ENTRIES, signatures_of
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Local
from shaderbuild.compiler.ir.spelling import spell
from tests.support import judges
from tests.support.calls import call_text, evaluate, random_call, random_type, random_value, value_text
from tests.support.seeds import SCALE, SEED

STANDARD = sorted(name for name, entries in ENTRIES.items() if not entries[0].vendor)
PRELUDE = "enable f16; enable subgroups; diagnostic(off, subgroup_uniformity);\n"
STAGES = {
    "vertex": "@vertex fn main() -> @builtin(position) vec4f { f(); return vec4f(); }",
    "fragment": "@fragment fn main() { f(); }",
    "compute": "@compute @workgroup_size(1) fn main() { f(); }",
}
TOLERANCES = {ty.ABSTRACT_FLOAT: 1e-9, ty.F32: 1e-4, ty.F16: 0.05}  # Tint rounds f16 towards zero.


def declare(index, type):
    """A module-scope declaration, and the expression that gives its run-time value."""
    slot = f"@group(0) @binding({index})"
    if isinstance(type, ty.Pointer):
        space = f"storage, {type.access}" if type.space == "storage" else type.space
        return f"{slot * (type.space == 'storage')} var<{space}> a{index}: {spell(type.store)};", f"&a{index}"
    if isinstance(type, ty.Texture | ty.Sampler):
        return f"{slot} var a{index}: {spell(type)};", f"a{index}"
    return f"var<private> a{index}: {spell(type)};", f"a{index}"


def program(name, template, arguments, body):
    """`body` with the call in the place of CALL."""
    pairs = [("", value_text(a)) if isinstance(a, Const) else declare(a.id, a.type) for a in arguments]
    call = call_text(name, template, [expression for _, expression in pairs])
    return (
        PRELUDE + " ".join(declaration for declaration, _ in pairs) + f"\nfn f() {{ {body.replace('CALL', call)} }}\n"
    )


def assertions(expression, value):
    if isinstance(value.type, ty.Struct):
        for (member, _), part in zip(ty.result_members(value.type), value.parts, strict=True):
            yield from assertions(f"{expression}.{member}", part)
        return
    scalar = ty.scalar_of(value.type)
    for index, number in enumerate(value.scalars):
        component = expression
        if isinstance(value.type, ty.Vector):
            component += f"[{index}]"
        elif isinstance(value.type, ty.Matrix):
            component += f"[{index // value.type.rows}][{index % value.type.rows}]"
        expected = value_text(Const(scalar, (number,)))
        if scalar in TOLERANCES:
            slack = TOLERANCES[scalar] * max(1, *map(abs, value.scalars))
            yield f"const_assert abs({component} - {expected}) <= {slack!r};"
        else:
            yield f"const_assert {component} == {expected};"


def expectation(name, template, arguments):
    """Whether we accept the call, and a body that holds all else that we claim about it."""
    all_const = all(isinstance(argument, Const) for argument in arguments)
    try:
        overload = resolve(name, template, tuple(argument.type for argument in arguments), all_const)
    except NoOverload:
        return False, "_ = CALL;" if signatures_of(name)[0].result else "CALL;"
    plain = "CALL;" if overload.result == ty.VOID else "_ = CALL;"
    if not all(isinstance(arguments[index], Const) for index in overload.const_arguments):
        return False, plain
    try:
        if all_const and overload.const:
            value = evaluate(name, template, arguments)
            body = f"const r = CALL; {' '.join(assertions('r', value))}"
            if is_abstract(value.type) and not isinstance(value.type, ty.Struct):
                half = ty.with_scalar(value.type, ty.F16)
                return True, body + (f" const h: {spell(half)} = r;" if max(map(abs, value.scalars)) < 6e4 else "")
        else:
            converted = zip(arguments, overload.parameters, strict=True)
            check_arguments(name, [convert(a, type) if isinstance(a, Const) else a for a, type in converted])
            body = "CALL;" if overload.result == ty.VOID else "let r = CALL;"
    except ConstError:
        return False, "const r = CALL;" if all_const and overload.const else plain
    if not isinstance(overload.result, ty.Struct | ty.Void):
        body += f" var v = r; let typed: {spell(overload.result)} = v;"
    return True, body


def arguments_for(rng, types, const_chance, extreme):
    return [
        random_value(rng, type, extreme)
        if isinstance(type, ty.Scalar | ty.Vector | ty.Matrix) and (is_abstract(type) or rng.random() < const_chance)
        else Local(type, index)
        for index, type in enumerate(types)
    ]


@pytest.mark.parametrize("name", STANDARD)
def test_calls_get_tints_verdict_and_value(name):
    rng = random.Random(f"{SEED} {name}")
    for _ in range(SCALE * (8 + len(signatures_of(name)) // 2)):
        template, types = random_call(rng, rng.choice(signatures_of(name)))
        if types and rng.random() < 0.4:
            types[rng.randrange(len(types))] = random_type(rng, rng.choice(types))
        elif name in BUILTIN_FUNCTIONS and rng.random() < 0.1:
            types = rng.choice([types[:-1], [*types, random_type(rng, ty.I32)]])
        arguments = arguments_for(rng, types, rng.choice([0.4, 1]), extreme=rng.random() < 0.4)
        if name == "ldexp" and any(abs(n) >= 2**31 for n in getattr(arguments and arguments[-1], "scalars", ())):
            continue  # Tint reads only the low 32 bits of the exponent.
        accepted, body = expectation(name, template, arguments)
        text = program(name, template, arguments, body)
        why = judges.tint(text)
        assert accepted == (why is None), f"{text}\n{why or 'Tint accepts this'}"


@pytest.mark.parametrize("name", sorted(BUILTIN_FUNCTIONS.intersection(STANDARD)))
def test_stages_and_attributes_are_tints(name):
    rng = random.Random(name)
    template, types = random_call(rng, signatures_of(name)[0])
    types = [concretize(type) for type in types]
    overload = resolve(name, template, tuple(types), False)
    arguments = [
        Const(type, (1,)) if index in overload.const_arguments else Local(type, index)
        for index, type in enumerate(types)
    ]
    used = "CALL;" if overload.result == ty.VOID else "_ = CALL;"
    stages = {
        stage for stage, main in STAGES.items() if not judges.tint(program(name, template, arguments, used) + main)
    }
    if isinstance(types and types[0], ty.Pointer) and types[0].space == "workgroup":
        assert stages == {"compute"} <= stages_of(name)
    elif name != "arrayLength":  # Its buffer may be writable, which a vertex shader's may not.
        assert stages == set(STAGES).intersection(stages_of(name) or STAGES)
    assert overload.must_use == bool(judges.tint(program(name, template, arguments, "CALL;")))
    plain = program(name, template, arguments, used).replace("enable subgroups;", "")
    assert (overload.extension == "subgroups") == bool(judges.tint(plain))
