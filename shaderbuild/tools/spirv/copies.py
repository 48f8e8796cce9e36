"""Gives workgroup memory structs of its own, and copies its structs and arrays element by element.

In MSL, SPIRV-Cross declares arrays and matrices otherwise there than in values, and then mixes the two up.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from shaderbuild.compiler.emit.spirv.codes import Op, StorageClass
from shaderbuild.tools.spirv.binary import Instruction
from shaderbuild.tools.spirv.module import Module

_COMPOSITES = (Op.TypeArray, Op.TypeStruct)


def by_element(module: Module) -> None:
    variables = module.variables(StorageClass.Workgroup)
    if not variables:
        return
    copier = _Copier(module)
    for variable in variables:
        declaration = module.declared.pop(variable)  # It must follow its new type.
        declaration[1] = copier.own_pointer(declaration[1])
        module.declared[variable] = declaration
    module.rewrite(
        {
            Op.Label: copier.label,
            Op.Phi: copier.phi,
            Op.Load: copier.load,
            Op.Store: copier.store,
            Op.AccessChain: copier.chain,
        }
    )


class _Copier:
    def __init__(self, module: Module) -> None:
        self._module = module
        self._block = 0
        self._ends: dict[int, int] = {}
        """For a block that a loop has cut in two, the label of its last part."""
        self._own: dict[int, int] = {}

    def own_pointer(self, type: int) -> int:
        _, _, storage, pointee = self._module.declared[type]
        if storage != StorageClass.Workgroup:
            return type
        return self._module.type(Op.TypePointer, storage, self._own_type(pointee))

    def _own_type(self, type: int) -> int:
        module = self._module
        opcode, _, *operands = module.declared[type]
        if opcode == Op.TypeArray:
            return module.type(opcode, self._own_type(operands[0]), operands[1])
        if opcode == Op.TypeStruct and type not in self._own:
            own = self._own[type] = module.new_type(opcode, *map(self._own_type, operands))
            module.names |= {(own, member): module.names.get((type, member), "") for member in range(len(operands))}
            module.names[own,] = f"{module.names.get((type,), 'v')}shared"
        return self._own.get(type, type)

    def chain(self, instruction: Instruction) -> None:
        instruction[1] = self.own_pointer(instruction[1])
        self._module.keep(instruction)

    def label(self, instruction: Instruction) -> None:
        self._block = instruction[1]
        self._module.keep(instruction)

    def phi(self, instruction: Instruction) -> None:
        instruction[4::2] = [self._ends.get(each, each) for each in instruction[4::2]]
        self._module.keep(instruction)

    def load(self, instruction: Instruction) -> None:
        if self._is_shared_whole(instruction[3]):
            source, instruction[3] = instruction[3], self._local(instruction[1])
            self._copy(instruction[3], source)
        self._module.keep(instruction)

    def store(self, instruction: Instruction) -> None:
        _, target, value = instruction
        if not self._is_shared_whole(target):
            return self._module.keep(instruction)
        local = self._local(self._module.type_of(value))
        self._module.keep([Op.Store, local, value])
        return self._copy(target, local)

    def _is_shared_whole(self, pointer: int) -> bool:
        _, _, storage, type = self._module.declared[self._module.type_of(pointer)]
        return storage == StorageClass.Workgroup and self._module.declared[type][0] in _COMPOSITES

    def _local(self, type: int) -> int:
        module = self._module
        variable = module.op(
            Op.Variable, module.type(Op.TypePointer, StorageClass.Function, type), StorageClass.Function
        )
        first_block = next(at for at, each in enumerate(module.code) if each[0] == Op.Label)
        module.code.insert(first_block + 1, module.code.pop())
        return variable

    def _copy(self, target: int, source: int) -> None:
        module, type = self._module, self._module.pointee(target)
        opcode, _, *operands = module.declared[type]
        if opcode == Op.TypeStruct:
            for member in range(len(operands)):
                self._copy(*[self._part(each, member, module.uint(member)) for each in (target, source)])
        elif opcode == Op.TypeArray:
            with self._counting(operands[1]) as index:
                self._copy(*[self._part(each, 0, index) for each in (target, source)])
        else:
            module.keep([Op.Store, target, module.op(Op.Load, type, source)])

    def _part(self, pointer: int, operand: int, index: int) -> int:
        """`operand` is the place of the part's type in that of the whole."""
        module = self._module
        _, _, storage, type = module.declared[module.type_of(pointer)]
        part = module.type(Op.TypePointer, storage, module.declared[type][2 + operand])
        return module.op(Op.AccessChain, part, pointer, index)

    @contextmanager
    def _counting(self, count: int) -> Iterator[int]:
        module, u32 = self._module, self._module.u32
        counter = self._local(u32)
        header, test, body, step, end = (module.new_id() for _ in range(5))
        module.code += ([Op.Store, counter, module.uint(0)], [Op.Branch, header], [Op.Label, header])
        module.code += ([Op.LoopMerge, end, step, 0], [Op.Branch, test], [Op.Label, test])
        goes_on = module.op(Op.ULessThan, module.type(Op.TypeBool), module.op(Op.Load, u32, counter), count)
        module.code += ([Op.BranchConditional, goes_on, body, end], [Op.Label, body])
        yield module.op(Op.Load, u32, counter)
        module.code += ([Op.Branch, step], [Op.Label, step])
        following = module.op(Op.IAdd, u32, module.op(Op.Load, u32, counter), module.uint(1))
        module.code += ([Op.Store, counter, following], [Op.Branch, header], [Op.Label, end])
        self._ends[self._block] = end
