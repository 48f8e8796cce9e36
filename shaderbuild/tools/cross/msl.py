"""The Metal Shading Language. Each entry point counts its own buffers, textures and samplers from 0."""

import re
from functools import partial

from shaderbuild.compiler.emit.spirv.codes import Op
from shaderbuild.tools.cross import common
from shaderbuild.tools.cross.plans import (
    Cross,
    Inexpressible,
    Json,
    Plan,
    Translation,
    bind,
    bound_variables,
    plain_plan,
)
from shaderbuild.tools.spirv import copies, names
from shaderbuild.tools.spirv.binary import Instruction
from shaderbuild.tools.spirv.module import Module

_VERSION = "2.3"
_FLAGS = ("--msl", "--msl-version", "20300", "--msl-decoration-binding", "--msl-pad-fragment-output")
_TABLES = {"sampler": "sampler", "texture": "texture", "storage-texture": "texture"}
_ROOM = {"buffer": 25, "texture": 128, "sampler": 16}
"""Metal has 31 buffers, but SPIRV-Cross keeps those from 25 for itself."""
_ATOMICS = [opcode for opcode in Op if opcode.name.startswith("Atomic")]
_SIZES_SLOT = 25

plan = plain_plan


def entry_name(name: str) -> str:
    """As in SPIRV-Cross's own `main0`. No keyword ends so."""
    return f"{names.plain(name)}0"


def translate(module: Module, plan: Plan, cross: Cross) -> Translation:
    names.rename(module)
    module.rename_entry_point(entry_name(plan.name))
    resources = _bind(module, plan)
    common.builtins_by_element(module)
    module.rewrite(dict.fromkeys(_ATOMICS, partial(_through_a_chain, module)))
    module.rewrite({Op.VectorTimesMatrix: partial(_apart, module)})
    copies.by_element(module)
    text = common.with_macros_converted(common.without_stubs(cross(module, _FLAGS)))
    if "short" in text:  # SPIRV-Cross stores a `bool` as one, and leaves out some of the conversions.
        text = re.sub(r"\bshort(?=[234]?\b)", "bool", text)
    if "spvBufferSizeConstants" in text:
        resources.append({"supplies": "buffer_sizes", "kind": "buffer", "slot": _SIZES_SLOT})
    overrides = common.macros(module, plan)
    for (id, _, _), each in zip(plan.overrides, overrides, strict=True):
        if f"[[function_constant({id})]]" in text:
            del each["macro"]
            each["function_constant"] = id
    facts = {"name": entry_name(plan.name), "version": _VERSION, "resources": resources, "overrides": overrides}
    return Translation(text, facts)


def _through_a_chain(module: Module, atomic: Instruction) -> None:
    """SPIRV-Cross does not pass a function a variable that it only uses as an atomic."""
    at = 1 if atomic[0] == Op.AtomicStore else 3
    if atomic[at] in module.declared:
        atomic[at] = module.op(Op.AccessChain, module.type_of(atomic[at]), atomic[at])
    module.keep(atomic)


def _apart(module: Module, product: Instruction) -> None:
    """SPIRV-Cross would write `v *= m`, and Metal is short of compound assignments with matrices."""
    module.replace(product, module.call_native("", product[1], module.op(*product[:2], *product[3:])))


def _bind(module: Module, plan: Plan) -> list[Json]:
    wanted: list[tuple[int, Json, int]] = [
        (id, {"binding": each.name, "kind": _TABLES.get(each.kind, "buffer")}, each.length or 1)
        for id, each in bound_variables(module, plan)
    ]
    if immediates := common.immediates_as_uniforms(module):
        wanted.append((immediates, {"supplies": "immediates", "kind": "buffer"}, 1))
    taken = dict.fromkeys(_ROOM, 0)
    for id, resource, count in wanted:
        table = resource["kind"]
        resource["slot"] = taken[table]
        bind(module, id, 0, taken[table])
        taken[table] += count
    for table, count in taken.items():
        if count > _ROOM[table]:
            raise Inexpressible(f"it uses {count} {table}s, and there are slots for {_ROOM[table]}")
    return [resource for _, resource, _ in wanted]
