"""Preparations and repairs that more than one language needs."""

import re

from shaderbuild.compiler.emit.spirv.codes import BuiltIn, Decoration, Op, StorageClass
from shaderbuild.tools.cross.plans import Json, Plan
from shaderbuild.tools.spirv import layouts, words
from shaderbuild.tools.spirv.binary import Instruction
from shaderbuild.tools.spirv.module import Module

MACRO = "SPIRV_CROSS_CONSTANT_ID_"
SIZE_NAMES = ("sb_size_x", "sb_size_y", "sb_size_z")

_BUILTIN_ARRAYS = ([BuiltIn.SampleMask], [BuiltIn.ClipDistance])
_STUB = re.compile(
    r"^(?:static inline [^\n]*\n)?[^\s][^\n]* sb_stub\d+_\w*\([^\n]*\)\n\{\n.*?^\}\n\n", re.MULTILINE | re.DOTALL
)
_FROM_MACRO = re.compile(rf"(\w+) (\w+) = ({MACRO}\d+);")


def immediates_as_uniforms(module: Module) -> int | None:
    """Gives the variable, which has no binding yet."""
    found = module.variables(StorageClass.PushConstant)
    for each in module.declared.values() if found else ():
        at = {Op.TypePointer: 2, Op.Variable: 3}.get(Op(each[0]))
        if at and each[at] == StorageClass.PushConstant:
            each[at] = StorageClass.Uniform
    return found[0] if found else None


def rows_for(module: Module, variable: int) -> int:
    """A uniform buffer of rows that is to replace this one."""
    rows = -(-layouts.size_of(module, module.pointee(variable)) // layouts.ROW)
    return words.block_variable(module, StorageClass.Uniform, words.word_array(module, rows), "sb_rows")


def replace_buffers(module: Module, replaced: dict[int, int]) -> None:
    """Each new variable takes the name and decorations of the old."""
    for old, new in replaced.items():
        module.names[new,] = module.names[old,]
        module.names[module.pointee(new),] = f"{module.names[old,]}words"
        module.decorations[new,] = module.decorations.get((old,), {})
        module.remove(old)


def builtins_by_element(module: Module) -> None:
    """SPIRV-Cross gives the built-in arrays other types, and then mishandles a load or store of a whole one."""
    arrays = {key[0] for key, each in module.decorations.items() if each.get(Decoration.BuiltIn) in _BUILTIN_ARRAYS}

    def elements(array: int) -> list[tuple[int, int]]:
        """The type of each, and a pointer to it."""
        _, _, type, count = module.declared[module.pointee(array)]
        pointer = module.type(Op.TypePointer, module.declared[array][3], type)
        indices = map(module.uint, range(module.number(count) or 0))
        return [(type, module.op(Op.AccessChain, pointer, array, index)) for index in indices]

    def load(each: Instruction) -> None:
        if each[3] not in arrays:
            return module.keep(each)
        values = [module.op(Op.Load, *element) for element in elements(each[3])]
        return module.keep([Op.CompositeConstruct, *each[1:3], *values])

    def store(each: Instruction) -> None:
        if each[1] not in arrays:
            module.keep(each)
        for index, (type, pointer) in enumerate(elements(each[1]) if each[1] in arrays else ()):
            module.keep([Op.Store, pointer, module.op(Op.CompositeExtract, type, each[2], index)])

    if arrays:
        module.rewrite({Op.Load: load, Op.Store: store})


def with_macros_converted(text: str) -> str:
    """The host need not spell an override's value in its type."""
    return _FROM_MACRO.sub(r"\1 \2 = \1(\3);", text) if MACRO in text else text


def macros(module: Module, plan: Plan) -> list[Json]:
    """How to set each override. Where a size is computed from floats, the module holds those as their bits."""
    constants = {
        module.decoration(Decoration.SpecId, id): each for id, each in module.declared.items() if plan.overrides
    }
    found = []
    for id, name, is_float in plan.overrides:
        as_bits = is_float and id in constants and module.declared[constants[id][1]][0] == Op.TypeInt
        found.append({"name": name, "macro": f"{MACRO}{id}", **({"as_bits": True} if as_bits else {})})
    return found


def name_workgroup_size(module: Module) -> bool:
    """SPIRV-Cross can write only a size that is an override by itself. This gives constants for the text to use."""
    if (size := module.builtin(BuiltIn.WorkgroupSize)) is None:
        return False
    del module.decorations[size,]
    for name, side in zip(SIZE_NAMES, module.declared[size][3:], strict=True):
        module.names[module.new_value(Op.SpecConstantOp, module.u32, Op.IAdd, side, module.uint(0)),] = name
    return True


def without_stubs(text: str) -> str:
    """Makes the calls of `Module.call_native` reach the target's own functions."""
    return re.sub(r"\bsb_stub\d+_", "", _STUB.sub("", text)) if "sb_stub" in text else text
