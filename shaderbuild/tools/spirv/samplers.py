"""Joins each texture with each sampler that it meets, as OpenGL has them."""

from collections.abc import Callable
from graphlib import TopologicalSorter
from typing import NamedTuple

from shaderbuild.compiler.emit.spirv.codes import Op, StorageClass
from shaderbuild.tools.spirv.binary import Instruction
from shaderbuild.tools.spirv.module import IMAGE_DEPTH, IMAGE_SAMPLED, Module

_IMAGE = 100
"""The opcode that takes the image out of a sampled image."""
_COMPARISONS = frozenset({Op.ImageSampleDrefImplicitLod, Op.ImageSampleDrefExplicitLod, Op.ImageDrefGather})
_WITHOUT_SAMPLER = frozenset(
    {Op.ImageFetch, Op.ImageQuerySizeLod, Op.ImageQuerySize, Op.ImageQueryLevels, Op.ImageQuerySamples}
)


class Pair(NamedTuple):
    """Each is a variable, or within a function a parameter."""

    texture: int
    sampler: int = 0
    """0 where the texture is only loaded from or measured."""
    compares: bool = False


def combine(module: Module, name: Callable[[Pair], str]) -> dict[Pair, int]:
    """Gives the variable of each pair. They replace the variables of all samplers and sampled textures."""
    handles = [each for each in module.variables(StorageClass.UniformConstant) if _is_handle(module, each)]
    if not handles:
        return {}
    combination = _Combination(module, set(handles), name)
    for handle in handles:
        module.remove(handle)
    return combination.variables


def _is_handle(module: Module, value: int) -> bool:
    pointer = module.declared[module.type_of(value)]
    if pointer[0] != Op.TypePointer:
        return False
    type = module.declared[pointer[3]]
    return type[0] == Op.TypeSampler or (type[0] == Op.TypeImage and type[IMAGE_SAMPLED] == 1)


class _Combination:
    def __init__(self, module: Module, variables: set[int], name: Callable[[Pair], str]) -> None:
        self._module = module
        self._functions = {body[0][2]: body for body in module.functions()}
        code = [each for body in self._functions.values() for each in body]
        self._parameters = {
            id: [each[2] for each in body if each[0] == Op.FunctionParameter] for id, body in self._functions.items()
        }
        self._handles = variables | {
            each for ids in self._parameters.values() for each in ids if _is_handle(module, each)
        }
        self._loaded = {each[2]: each[3] for each in code if each[0] == Op.Load and each[3] in self._handles}
        self._compared = {each[3] for each in code if each[0] in _COMPARISONS}
        self._taken: dict[int, dict[Pair, int]] = {}
        """The new parameters of each function."""
        calls = {id: [each[3] for each in body if each[0] == Op.FunctionCall] for id, body in self._functions.items()}
        whole: dict[Pair, None] = {}
        for id in TopologicalSorter(calls).static_order():
            pairs = dict.fromkeys(pair for each in self._functions.get(id, ()) for pair in self._pairs(each))
            own = [pair for pair in pairs if not variables.issuperset(filter(None, pair[:2]))]
            self._taken[id] = {pair: module.new_id() for pair in own}
            whole |= {pair: None for pair in pairs if pair not in self._taken[id]}
        # A load ignores the sampler, so it takes no unit of its own if the texture has a plain one.
        stand_ins = {Pair(pair.texture): pair for pair in whole if pair.sampler and not pair.compares}
        self.variables = {
            pair: module.variable(StorageClass.UniformConstant, self._type(pair), name(pair))
            for pair in whole
            if pair not in stand_ins
        }
        self._pointers = {pair: self.variables[stand_ins.get(pair, pair)] for pair in whole}
        for id, body in self._functions.items():
            self._pointers |= self._taken[id]
            self._rewrite(id, body)

    def _pairs(self, instruction: Instruction) -> list[Pair]:
        opcode, loaded = instruction[0], self._loaded
        if opcode == Op.SampledImage:
            return [Pair(loaded[instruction[3]], loaded[instruction[4]], instruction[2] in self._compared)]
        if opcode in _WITHOUT_SAMPLER and instruction[3] in loaded:
            return [Pair(loaded[instruction[3]])]
        if opcode == Op.FunctionCall and (taken := self._taken.get(instruction[3])):
            given = dict(zip(self._parameters[instruction[3]], instruction[4:], strict=True))
            return [Pair(given.get(one, one), given.get(other, other), compares) for one, other, compares in taken]
        return []

    def _type(self, pair: Pair) -> int:
        image = self._module.declared[self._module.pointee(pair.texture)].copy()
        image[IMAGE_DEPTH] = int(pair.compares)
        return self._module.type(Op.TypeSampledImage, self._module.type(Op.TypeImage, *image[2:]))

    def _rewrite(self, id: int, body: list[Instruction]) -> None:
        module, handles = self._module, self._handles
        header, *rest = body
        parameters = [each for each in rest[: len(self._parameters[id])] if each[2] not in handles]
        for pair, parameter in self._taken[id].items():
            pointer = module.type(Op.TypePointer, StorageClass.UniformConstant, self._type(pair))
            parameters.append([Op.FunctionParameter, pointer, parameter])
        header[4] = module.type(Op.TypeFunction, header[1], *[each[1] for each in parameters])
        body[:] = (header, *parameters)
        module.code = body
        for each in rest[len(self._parameters[id]) :]:
            opcode = each[0]
            if opcode == Op.FunctionCall:
                pointers = [self._pointers[pair] for pair in self._pairs(each)]
                module.keep([*each[:4], *[arg for arg in each[4:] if arg not in handles], *pointers])
            elif opcode == Op.SampledImage:
                (pair,) = self._pairs(each)
                module.op(Op.Load, self._type(pair), self._pointers[pair], result=each[2])
            elif opcode in _WITHOUT_SAMPLER and (pairs := self._pairs(each)):
                type = self._type(pairs[0])
                image = module.op(_IMAGE, module.declared[type][2], module.op(Op.Load, type, self._pointers[pairs[0]]))
                module.keep([*each[:3], image, *each[4:]])
            elif opcode != Op.Load or each[3] not in handles:
                module.keep(each)
