"""Random nested types for buffers, laid out by WGSL's rules without the compiler's help."""

from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import F16, F32, I32, U32, Array, DeclId, Matrix, Scalar, Struct, Vector
from tests.property.reference import either


def round_up(number, multiple):
    return -(-number // multiple) * multiple


class Types:
    def __init__(self, rng):
        self.rng = rng
        self.declarations = []
        self.members = {}
        self._layouts = {}

    def layout(self, type):
        """Alignment and size."""
        match type:
            case Scalar():
                return (2, 2) if type is F16 else (4, 4)
            case Vector(size, element):
                return self.layout(element)[1] * (2 if size == 2 else 4), self.layout(element)[1] * size
            case Matrix(columns, rows, element):
                return self.layout(Array(Vector(rows, element), columns))
            case Array(element, count):
                return self.layout(element)[0], self.stride(element) * count
        return self._layouts[type]

    def stride(self, element):
        alignment, size = self.layout(element)
        return round_up(size, alignment)

    def children(self, type):
        match type:
            case Vector(size, element):
                return [element] * size
            case Matrix(columns, rows, element):
                return [Vector(rows, element)] * columns
            case Array(element, count):
                return [element] * count
        return self.members.get(type, [])

    def numeric(self):
        rng = self.rng
        scalar, shape = rng.choice([I32, U32, F32, I32, U32, F32, F16]), rng.random()
        if shape < 0.4:
            return scalar
        if shape < 0.8:
            return Vector(rng.randint(2, 4), scalar)
        return Matrix(rng.randint(2, 4), rng.randint(2, 4), F16 if scalar is F16 else F32)

    def nested(self, depth, uniform=False):
        kind = self.rng.random()
        if depth == 0 or kind < 0.5:
            return self.numeric()
        if kind < 0.7:
            return self.struct(depth - 1, uniform)
        element = self.nested(depth - 1, uniform)
        if uniform and self.stride(element) % 16:
            element = self._declare([element], uniform=True)
        return Array(element, self.rng.randint(1, 3))

    def struct(self, depth, uniform=False):
        members = [self.nested(depth, uniform) for _ in range(self.rng.randint(2, 4))]
        return self._declare(members, uniform)

    def _declare(self, members, uniform):
        rng, lines, end, largest = self.rng, [], 0, 1
        for index, member in enumerate(members):
            natural = alignment, size = self.layout(member)
            nests = isinstance(member, Array | Struct)
            if uniform and (index == 0 or nests):
                alignment = max(alignment, 16)
            if rng.random() < 0.2:
                alignment = max(alignment, rng.choice([8, 16, 32, 64]))
            if rng.random() < 0.2:
                size += rng.choice([4, 8, 12, 20])
            attributes = f"@align({alignment}) " * (alignment != natural[0]) + f"@size({size}) " * (size != natural[1])
            if nests and alignment == natural[0]:  # wgpu forgets that `@align` inside a struct aligns the struct too.
                attributes += either("", f"@align({alignment}) ")
            lines.append(f"{attributes}m{index}: {spell(member)}")
            end, largest = round_up(end, alignment) + size, max(largest, alignment)
        struct = Struct(DeclId("", f"S{len(self.members)}"))
        self.members[struct], self._layouts[struct] = members, (largest, round_up(end, largest))
        self.declarations.append(f"struct {spell(struct)} {{ {', '.join(lines)} }}")
        return struct
