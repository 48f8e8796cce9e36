"""Existentials whose type is not known: a tag, and the value's words in its storage layout.

Until it must be, an existential is not made at all. Its value goes on under its own type, and `widen` makes up
the difference where the declared type is needed.
"""

from __future__ import annotations

from collections.abc import Iterator

from shaderbuild.compiler.check.algebra import folding, interfaces, structs, terms
from shaderbuild.compiler.check.declared.blocks import holds_resource
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import layout
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Structs
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import U32, DeclId, Struct, Type
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.specialize import composites, expressions, layouts, parts
from shaderbuild.compiler.specialize.frame import Frame, plain
from shaderbuild.compiler.specialize.uses import Conversion

NARROW = DeclId("", "narrow")
"""The function that makes one existential from a wider one, which are its arguments."""

_ZERO = Const(U32, (0,))
_WORD_BITS = Const(U32, (32,))
_PAIR = ty.Vector(2, ty.F32)


def is_wider(db: Database, source: Type, target: Struct) -> bool:
    """Whether `source` is an existential with all of the target's interfaces, as against a value that conforms."""
    return terms.is_existential(source) and set(target.args) <= set(interfaces.natural_interfaces(db, source))


def erase(frame: Frame, node: ex.Erase) -> Expr:
    source, target = frame.type(node.base.type), frame.type(node.type)
    assert isinstance(target, Struct)
    narrows = is_wider(frame.db, source, target)
    # An existential with an impl of its own is held as it is, and not as the value inside it.
    evaluate = expressions.exact if terms.is_existential(source) and not narrows else expressions.expression
    value = evaluate(frame, node.base)
    if not is_wider(frame.db, value.type, target):
        held = plain(value.type)
        if reason := structs.why_not_erasable(frame.db, held, target):
            raise frame.error("existential", f"`{spell(held)}` {reason}", node.at)
        # It gets a tag even if this value never needs one, so that tags follow from the source alone.
        if not holds_resource(frame.db, held):
            frame.uses.conversions[Conversion(target, held)] = None
    return parts.loosened(frame, value)


def widen(frame: Frame, value: Expr, declared: Type) -> Expr:
    actual = value.type
    if actual == declared or not isinstance(declared, Struct):
        return value
    if not terms.is_existential(declared):
        value = frame.spill(value)
        types = structs.member_types(frame.env, declared)
        members = [widen(frame, composites.member(frame, value, at), each) for at, each in enumerate(types)]
        return composites.construct(frame, declared, members, frame.at)
    if is_wider(frame.db, actual, declared):
        if not frame.in_function:
            raise frame.error("unsupported", "narrowing an existential outside a function is not supported", frame.at)
        narrow = ex.Instance(NARROW, (actual, declared))
        frame.uses.items.setdefault(narrow, frame.at)
        return ex.Call(declared, narrow, (value,))
    hint = "its type must stay known: keep it in a `let`, and let all of a function's `return`s give the same type"
    parts.need_no_resource(frame, actual, f"be in a `{spell(declared)}` that has a tag", hint)
    return _wrap(frame, parts.whole(frame, widen(frame, value, plain(actual))), declared)


def _parts(type: Type, defined: Structs) -> list[tuple[Type, int]]:
    """With their offsets."""
    if isinstance(type, Struct):
        return [(each.type, each.offset) for each in defined(type).members]
    found = folding.elements_of(type)
    assert found and found[1]
    stride = (
        layout.stride_of(type, defined) if isinstance(type, ty.Array | ty.Matrix) else layout.size_of(found[0], defined)
    )
    return [(found[0], index * stride) for index in range(found[1])]


def _part(value: Expr, position: int, type: Type) -> Expr:
    if isinstance(value.type, Struct):
        return folding.member(value, position, type)
    if isinstance(value.type, ty.Vector):
        return folding.swizzle(value, (position,))
    return folding.index(value, Const(ty.I32, (position,)), 0)


def _scalars(value: Expr, offset: int, defined: Structs) -> Iterator[tuple[int, Expr]]:
    if value.type in ty.WIDE_SCALARS:
        bits = folding.apply("bitcast", (ty.U64,), [value], 0)
        yield offset, folding.construct(U32, [bits], 0)
        yield offset + 4, folding.construct(U32, [folding.apply(">>", (), [bits, _WORD_BITS], 0)], 0)
        return
    if isinstance(value.type, ty.Scalar):
        yield offset, value
        return
    for position, (type, within) in enumerate(_parts(value.type, defined)):
        yield from _scalars(_part(value, position, type), offset + within, defined)


def _word(scalars: dict[int, Expr], offset: int) -> Expr:
    low, high = scalars.get(offset), scalars.get(offset + 2)
    if high or (low and low.type is ty.F16):
        halves = [folding.construct(ty.F32, [each] if each else [], 0) for each in (low, high)]
        return folding.apply("pack2x16float", (), [folding.construct(_PAIR, halves, 0)], 0)
    if low is None or low.type is U32:
        return low or _ZERO
    return folding.apply("bitcast", (U32,), [low], 0) if low.type is ty.F32 else folding.construct(U32, [low], 0)


def _wrap(frame: Frame, value: Expr, existential: Struct) -> Expr:
    frame.uses.conversions[Conversion(existential, value.type)] = None
    known, defined = layouts.conformers(frame.db, existential), layouts.lookup(frame.db)
    if value.type not in known:  # The link sees the conversion, and comes again with a tag for it.
        return Const(existential)
    members: list[Expr] = [Const(U32, (known.index(value.type) + 1,))]
    scalars = {} if frame.is_empty(value.type) else dict(_scalars(frame.spill(value), 0, defined))
    for member in defined(existential).members[1:]:
        rows = [
            folding.construct(layouts.ROW, [_word(scalars, start + step) for step in range(0, 16, 4)], 0)
            for start in range(0, member.size, 16)
        ]
        members.append(folding.construct(member.type, rows, 0))
    return folding.construct(existential, members, 0)


def tag_of(existential: Expr) -> Expr:
    return ex.Member(U32, existential, 0)


def unwrap(frame: Frame, existential: Expr, type: Type) -> Expr:
    if frame.is_empty(type):
        return Const(type)
    assert isinstance(existential.type, Struct)
    defined = layouts.lookup(frame.db)
    return _read(ex.Member(defined(existential.type).members[1].type, existential, 1), type, 0, defined)


def _read(rows: Expr, type: Type, offset: int, defined: Structs) -> Expr:
    if not isinstance(type, ty.Scalar):
        return ex.Construct(
            type, tuple([_read(rows, part, offset + within, defined) for part, within in _parts(type, defined)])
        )
    if type in ty.WIDE_SCALARS:
        low, high = [ex.Construct(ty.U64, (_read(rows, U32, offset + half, defined),)) for half in (0, 4)]
        bits = folding.apply("|", (), [low, folding.apply("<<", (), [high, _WORD_BITS], 0)], 0)
        return folding.apply("bitcast", (type,), [bits], 0)
    word = folding.swizzle(_part(rows, offset // 16, layouts.ROW), (offset % 16 // 4,))
    if type is ty.F16:
        return ex.Construct(
            type, (folding.swizzle(folding.apply("unpack2x16float", (), [word], 0), (offset % 4 // 2,)),)
        )
    if type is ty.F32:
        return folding.apply("bitcast", (type,), [word], 0)
    return word if type is U32 else ex.Construct(type, (word,))
