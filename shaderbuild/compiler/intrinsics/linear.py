"""The const built-ins of geometry and linear algebra. A matrix is the list of its columns."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

from shaderbuild.compiler.intrinsics.arithmetic import Arithmetic, ConstError, Number

_Vector: TypeAlias = Sequence[Number]
_Matrix: TypeAlias = Sequence[_Vector]


def product(numbers: Arithmetic, left: _Matrix, right: _Matrix) -> _Vector:
    rows = list(zip(*left, strict=True))
    return [numbers.dot(row, column) for column in right for row in rows]


def _scale(numbers: Arithmetic, vector: _Vector, factor: Number) -> _Vector:
    return [numbers.multiply(component, factor) for component in vector]


def _difference(numbers: Arithmetic, left: _Vector, right: _Vector) -> _Vector:
    return list(map(numbers.subtract, left, right))


def _length(numbers: Arithmetic, vector: _Vector) -> Number:
    return abs(vector[0]) if len(vector) == 1 else numbers.fit(math.sqrt(numbers.dot(vector, vector)))


def _normalize(numbers: Arithmetic, vector: _Vector) -> _Vector:
    length = _length(numbers, vector)
    if length == 0:
        raise ConstError("a vector of length zero cannot be normalized")
    return [numbers.divide(component, length) for component in vector]


def _determinant(numbers: Arithmetic, columns: _Matrix) -> Number:
    if len(columns) == 1:
        return columns[0][0]
    total = 0.0
    for index, column in enumerate(columns):
        minor = [other[1:] for other in (*columns[:index], *columns[index + 1 :])]
        term = numbers.multiply(column[0], _determinant(numbers, minor))
        total = numbers.subtract(total, term) if index % 2 else numbers.add(total, term)
    return total


def _cross(numbers: Arithmetic, left: _Vector, right: _Vector) -> _Vector:
    return [_determinant(numbers, [(left[i], left[j]), (right[i], right[j])]) for i, j in ((1, 2), (2, 0), (0, 1))]


def _face_forward(numbers: Arithmetic, vector: _Vector, incident: _Vector, normal: _Vector) -> _Vector:
    return vector if numbers.dot(incident, normal) < 0 else [-component for component in vector]


def _reflect(numbers: Arithmetic, incident: _Vector, normal: _Vector) -> _Vector:
    return _difference(numbers, incident, _scale(numbers, normal, numbers.multiply(2.0, numbers.dot(normal, incident))))


def _refract(numbers: Arithmetic, incident: _Vector, normal: _Vector, ratios: _Vector) -> _Vector:
    ratio, cosine = ratios[0], numbers.dot(normal, incident)
    sine_squared = numbers.subtract(1.0, numbers.multiply(cosine, cosine))
    k = numbers.subtract(1.0, numbers.multiply(numbers.multiply(ratio, ratio), sine_squared))
    if k < 0:
        return [0.0] * len(incident)
    along_normal = numbers.add(numbers.multiply(ratio, cosine), numbers.fit(math.sqrt(k)))
    return _difference(numbers, _scale(numbers, incident, ratio), _scale(numbers, normal, along_normal))


LINEAR: dict[str, Callable[..., _Vector]] = {
    "all": lambda _, vector: [all(vector)],
    "any": lambda _, vector: [any(vector)],
    "cross": _cross,
    "determinant": lambda numbers, columns: [_determinant(numbers, columns)],
    "distance": lambda numbers, left, right: [_length(numbers, _difference(numbers, left, right))],
    "dot": lambda numbers, left, right: [numbers.dot(left, right)],
    "faceForward": _face_forward,
    "length": lambda numbers, vector: [_length(numbers, vector)],
    "normalize": _normalize,
    "reflect": _reflect,
    "refract": _refract,
    "transpose": lambda _, columns: [value for row in zip(*columns, strict=True) for value in row],
}
"""Each takes an `Arithmetic` and its arguments, a scalar as a vector of one, and gives the result's components."""
