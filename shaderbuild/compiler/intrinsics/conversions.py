"""WGSL's automatic conversions, which lead from abstract numbers to concrete ones."""

from collections.abc import Sequence

from shaderbuild.compiler.ir.types import (
    ABSTRACT_FLOAT,
    ABSTRACT_INT,
    F16,
    F32,
    F64,
    FREXP_RESULT,
    I32,
    I64,
    MODF_RESULT,
    U32,
    U64,
    Array,
    Matrix,
    Scalar,
    Struct,
    Type,
    Vector,
)

_RANKS: dict[tuple[Type, Type], int] = {
    (ABSTRACT_FLOAT, F32): 1,
    (ABSTRACT_FLOAT, F16): 2,
    (ABSTRACT_INT, I32): 3,
    (ABSTRACT_INT, U32): 4,
    (ABSTRACT_INT, ABSTRACT_FLOAT): 5,
    (ABSTRACT_INT, F32): 6,
    (ABSTRACT_INT, F16): 7,
    (ABSTRACT_FLOAT, F64): 8,
    (ABSTRACT_INT, I64): 9,
    (ABSTRACT_INT, U64): 10,
    (ABSTRACT_INT, F64): 11,
}
_CONVERTIBLE_STRUCTS = (FREXP_RESULT, MODF_RESULT)


def conversion_rank(source: Type, target: Type) -> int | None:
    """How far the conversion goes: 0 for equal types, lower is preferred, None if there is no such conversion."""
    if source is target:
        return 0
    if type(source) is Scalar:
        return _RANKS.get((source, target)) if type(target) is Scalar else None
    if type(source) is Vector and type(target) is Vector:
        return conversion_rank(source.element, target.element) if source.size == target.size else None
    if type(source) is Matrix and type(target) is Matrix:
        same_shape = source.columns == target.columns and source.rows == target.rows
        return conversion_rank(source.element, target.element) if same_shape else None
    if type(source) is Array and type(target) is Array:
        return conversion_rank(source.element, target.element) if source.count == target.count else None
    if type(source) is Struct and type(target) is Struct and source.decl in _CONVERTIBLE_STRUCTS:
        return conversion_rank(source.args[0], target.args[0]) if source.decl == target.decl else None
    return 0 if source == target else None


def is_abstract(subject: Type) -> bool:
    if type(subject) is Scalar:
        return subject is ABSTRACT_INT or subject is ABSTRACT_FLOAT
    if type(subject) is Vector or type(subject) is Matrix or type(subject) is Array:
        return is_abstract(subject.element)
    return type(subject) is Struct and subject.decl in _CONVERTIBLE_STRUCTS and is_abstract(subject.args[0])


def concretize(subject: Type) -> Type:
    """The type that an abstract one becomes when nothing asks for another. A concrete type is returned as it is."""
    if not is_abstract(subject):
        return subject
    match subject:
        case Vector(size, element):
            return Vector(size, concretize(element))
        case Matrix(columns, rows, element):
            return Matrix(columns, rows, concretize(element))
        case Array(element, count):
            return Array(concretize(element), count)
        case Struct(decl, (operand,)):
            return Struct(decl, (concretize(operand),))
    return I32 if subject is ABSTRACT_INT else F32


def common_type(types: Sequence[Type]) -> Type | None:
    """The nearest type that all of `types` convert to."""
    common = types[0] if types else None
    for each in types[1:]:
        assert common is not None
        if conversion_rank(each, common) is None:
            if conversion_rank(common, each) is None:
                return None
            common = each
    return common
