"""Built-in functions on textures."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from shaderbuild.compiler.emit.spirv import memory
from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Capability, Decoration, ImageOperands, Op, Scope, StorageClass
from shaderbuild.compiler.emit.spirv.collective import ATOMIC_UPDATES, NO_VALUE, RELAXED
from shaderbuild.compiler.emit.spirv.constructors import convert
from shaderbuild.compiler.emit.spirv.declarations import shape, width_of
from shaderbuild.compiler.emit.spirv.memory import Place
from shaderbuild.compiler.emit.spirv.numeric import NUMERIC, Builtin, clamp, clamp_to
from shaderbuild.compiler.ir.textures import TEXTURE_KINDS
from shaderbuild.compiler.ir.types import BOOL, F32, U32, U64, Texture, Type, Vector, scalar_of, with_scalar

_SIZE_COMPONENTS = {"1d": 1, "2d": 2, "3d": 3, "cube": 2}
_BIAS_RANGE = (-16.0, 15.99)


class _Image:
    """A loaded texture."""

    def __init__(self, code: Code, place: Place) -> None:
        assert isinstance(place.type, Texture)
        self._code = code
        self._place = place
        self.kind = TEXTURE_KINDS[place.type.kind]
        self.has_levels = self.kind.family != "storage" and not self.kind.multisampled
        self.dimensions = _SIZE_COMPONENTS[self.kind.dimension]
        self.id = memory.load(code, place)

    def query(self, opcode: Op, type: Type = U32, *operands: int) -> int:
        self._code.module.capabilities.add(Capability.ImageQuery)
        return self._code.op(opcode, type, self.id, *operands)

    def level(self, level: int | None) -> int:
        """A mip level that the texture has."""
        code = self._code
        if level is None or code.known.get(level) == (0,):
            return code.module.uint(0)
        return code.below(level, self.query(Op.ImageQueryLevels))

    def size(self, level: int | None = None) -> int:
        """The size at a level that exists, followed by the number of layers if there are any."""
        type = shape(self.dimensions + self.kind.arrayed, U32)
        if self.has_levels:
            return self.query(Op.ImageQuerySizeLod, type, level or self.level(None))
        return self.query(Op.ImageQuerySize, type)

    def address(self, args: Sequence[int], scalar: Type) -> tuple[int, Sequence[int]]:
        """The coordinates and layer that begin the arguments, as one value; and the other arguments."""
        code = self._code
        coordinates = convert(code, args[0], scalar)
        if not self.kind.arrayed:
            return coordinates, args[1:]
        type = Vector(width_of(code.type_of[coordinates]) + 1, scalar)
        return code.op(Op.CompositeConstruct, type, coordinates, convert(code, args[1], scalar)), args[2:]

    def combined(self, sampler: Place) -> int:
        code, module = self._code, self._code.module
        type_id = module.declare(Op.TypeSampledImage, None, module.type(self._place.type))
        combined = code.raw(Op.SampledImage, type_id, self.id, memory.load(code, sampler))
        if self._place.non_uniform or sampler.non_uniform:
            module.decorate(combined, Decoration.NonUniform)
        return combined


def _texel(code: Code, opcode: Op, type: Type, *operands: int) -> int:
    """SPIR-V reads four channels even from a depth texture."""
    texel = code.op(opcode, Vector(4, scalar_of(type)), *operands)
    return texel if isinstance(type, Vector) else code.extract(texel, 0)


def _options(mask: int, operands: Sequence[int], offset: Sequence[int]) -> tuple[int, ...]:
    """An instruction's optional operands. `offset` is empty, or holds the last argument."""
    mask |= ImageOperands.ConstOffset if offset else 0
    return (mask, *operands, *offset) if mask else ()


def _dimensions(code: Code, _: Type, texture: Place, level: int | None = None) -> int:
    image = _Image(code, texture)
    size = image.size(level and image.level(level))
    return code.swizzle(size, range(image.dimensions)) if image.kind.arrayed else size


def _layers(code: Code, _: Type, texture: Place) -> int:
    image = _Image(code, texture)
    return code.extract(image.size(), image.dimensions)


def _count(opcode: Op, code: Code, _: Type, texture: Place) -> int:
    return _Image(code, texture).query(opcode)


def _load(code: Code, type: Type, texture: Place, *args: int) -> int:
    image = _Image(code, texture)
    address, rest = image.address(args, U32)
    if image.kind.family == "storage":
        return _texel(code, Op.ImageRead, type, image.id, code.below(address, image.size()))
    if image.kind.multisampled:
        options = ImageOperands.Sample, code.below(rest[0], image.query(Op.ImageQuerySamples))
        size = image.size()
    else:
        options = ImageOperands.Lod, image.level(rest[0] if rest else None)
        size = image.size(options[1])
    return _texel(code, Op.ImageFetch, type, image.id, code.below(address, size), *options)


@contextmanager
def _writing(code: Code, image: _Image, address: int) -> Iterator[None]:
    """A write out of bounds is dropped: clamped, it would spoil a texel at the edge."""
    inside = code.op(Op.ULessThan, with_scalar(code.type_of[address], BOOL), address, image.size())
    with code.unless_discarded(), code.when(NUMERIC["all"](code, BOOL, inside)):
        yield


def _store(code: Code, _: Type, texture: Place, *args: int) -> int:
    image = _Image(code, texture)
    address, (value,) = image.address(args, U32)
    with _writing(code, image, address):
        code.do(Op.ImageWrite, image.id, address, value)
    return NO_VALUE


def _atomic(update: str, code: Code, _: Type, texture: Place, *args: int) -> int:
    image, module = _Image(code, texture), code.module
    address, (value,) = image.address(args, U32)
    type = code.type_of[value]
    if type is U64:
        module.capabilities.add(Capability.Int64Atomics)
    with _writing(code, image, address):
        pointer = module.pointer_type(StorageClass.Image, module.type(type))
        texel = code.raw(Op.ImageTexelPointer, pointer, texture.root, address, module.uint(0))
        if texture.non_uniform:
            module.decorate(texel, Decoration.NonUniform)
        code.op(ATOMIC_UPDATES[update][type], type, texel, module.uint(Scope.Device), module.uint(RELAXED), value)
    return NO_VALUE


def _sample(
    opcode: Op, mask: int, taken: int, code: Code, type: Type, texture: Place, sampler: Place, *args: int
) -> int:
    """After the address come `taken` arguments that `mask` announces, and perhaps an offset."""
    image = _Image(code, texture)
    address, rest = image.address(args, F32)
    operands = [convert(code, each, F32) for each in rest[:taken]]
    if mask == ImageOperands.Bias:
        operands = [clamp_to(code, operands[0], *_BIAS_RANGE)]
    return _texel(code, opcode, type, image.combined(sampler), address, *_options(mask, operands, rest[taken:]))


def _compare(opcode: Op, code: Code, type: Type, texture: Place, sampler: Place, *args: int) -> int:
    image = _Image(code, texture)
    address, (reference, *offset) = image.address(args, F32)
    if opcode == Op.ImageSampleDrefExplicitLod:
        options = _options(ImageOperands.Lod, [code.module.zero(F32)], offset)
    else:
        options = _options(0, (), offset)
    return code.op(opcode, type, image.combined(sampler), address, reference, *options)


def _gather(code: Code, type: Type, *args: int | Place) -> int:
    texture, sampler = (each for each in args if isinstance(each, Place))
    values = [each for each in args if isinstance(each, int)]
    component = code.module.uint(0) if args[0] is texture else code.unsigned(values.pop(0))
    image = _Image(code, texture)
    address, offset = image.address(values, F32)
    return code.op(Op.ImageGather, type, image.combined(sampler), address, component, *_options(0, (), offset))


def _sample_base_clamped(code: Code, type: Type, texture: Place, sampler: Place, coordinates: int) -> int:
    module, pair = code.module, code.type_of[coordinates]
    image = _Image(code, texture)
    half_texel = code.op(Op.FDiv, pair, module.filled(pair, 0.5), convert(code, image.size(), F32))
    inside = clamp(code, pair, coordinates, half_texel, code.op(Op.FSub, pair, module.filled(pair, 1), half_texel))
    base_level = ImageOperands.Lod, module.zero(F32)
    return code.op(Op.ImageSampleExplicitLod, type, image.combined(sampler), inside, *base_level)


TEXTURE: dict[str, Builtin] = {
    **{f"textureAtomic{name}": partial(_atomic, f"atomic{name}") for name in ("Add", "And", "Max", "Min", "Or", "Xor")},
    "textureDimensions": _dimensions,
    "textureGather": _gather,
    "textureGatherCompare": partial(_compare, Op.ImageDrefGather),
    "textureLoad": _load,
    "textureNumLayers": _layers,
    "textureNumLevels": partial(_count, Op.ImageQueryLevels),
    "textureNumSamples": partial(_count, Op.ImageQuerySamples),
    "textureSample": partial(_sample, Op.ImageSampleImplicitLod, 0, 0),
    "textureSampleBaseClampToEdge": _sample_base_clamped,
    "textureSampleBias": partial(_sample, Op.ImageSampleImplicitLod, ImageOperands.Bias, 1),
    "textureSampleCompare": partial(_compare, Op.ImageSampleDrefImplicitLod),
    "textureSampleCompareLevel": partial(_compare, Op.ImageSampleDrefExplicitLod),
    "textureSampleGrad": partial(_sample, Op.ImageSampleExplicitLod, ImageOperands.Grad, 2),
    "textureSampleLevel": partial(_sample, Op.ImageSampleExplicitLod, ImageOperands.Lod, 1),
    "textureStore": _store,
}
