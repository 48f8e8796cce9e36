"""Copies arrays in workgroup memory element by element. SPIRV-Cross writes whole copies that are not valid MSL."""

from collections.abc import Iterator
from contextlib import contextmanager

from shaderbuild.compiler.emit.spirv.codes import Op, StorageClass
from shaderbuild.tools.spirv.binary import Instruction
from shaderbuild.tools.spirv.module import Module


def by_element(module: Module) -> None:
    if module.variables(StorageClass.Workgroup):
        copier = _Copier(module)
        module.rewrite({Op.Label: copier.label, Op.Phi: copier.phi, Op.Load: copier.load, Op.Store: copier.store})


class _Copier:
    def __init__(self, module: Module) -> None:
        self._module = module
        self._block = 0
        self._ends: dict[int, int] = {}
        """For a block that a loop has cut in two, the label of its last part."""

    def label(self, instruction: Instruction) -> None:
        self._block = instruction[1]
        self._module.keep(instruction)

    def phi(self, instruction: Instruction) -> None:
        instruction[4::2] = [self._ends.get(each, each) for each in instruction[4::2]]
        self._module.keep(instruction)

    def load(self, instruction: Instruction) -> None:
        if self._is_shared_array(instruction[3]):
            source, instruction[3] = instruction[3], self._local(instruction[1])
            self._copy(instruction[3], source)
        self._module.keep(instruction)

    def store(self, instruction: Instruction) -> None:
        _, target, value = instruction
        if not self._is_shared_array(target):
            return self._module.keep(instruction)
        local = self._local(self._module.pointee(target))
        self._module.keep([Op.Store, local, value])
        return self._copy(target, local)

    def _is_shared_array(self, pointer: int) -> bool:
        _, _, storage, type = self._module.declared[self._module.type_of(pointer)]
        return storage == StorageClass.Workgroup and self._module.declared[type][0] == Op.TypeArray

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
        if module.declared[type][0] != Op.TypeArray:
            return module.keep([Op.Store, target, module.op(Op.Load, type, source)])
        _, _, element, count = module.declared[type]
        with self._counting(count) as index:
            classes = [module.declared[module.type_of(each)][2] for each in (target, source)]
            pointers = [module.type(Op.TypePointer, each, element) for each in classes]
            self._copy(
                module.op(Op.AccessChain, pointers[0], target, index),
                module.op(Op.AccessChain, pointers[1], source, index),
            )
        return None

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
