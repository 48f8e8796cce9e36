"""The identity and the wished-for name of each thing in an output. Neither depends on the variant."""

import re
from functools import lru_cache
from typing import NamedTuple

import msgspec

from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.spelling import Speller, written_name
from shaderbuild.compiler.ir.types import EXISTENTIAL, Struct, Type
from shaderbuild.digest import digest

_LONGEST_NAME = 64
_NOT_IN_A_NAME = re.compile(r"[\W_]+")
_SHORT_VECTOR = re.compile(r"\b(vec\d|mat\dx\d)<([fiu])32>")


class Symbol(NamedTuple):
    key: str
    """Unique: equal keys mean the same definition."""
    name: str
    """What the output calls it unless that name is taken; then the linker picks one with `__` in it."""
    written: str
    """The name in the source, without module or arguments. For a block's resource, with `_` for each `.`."""


def _identifier(text: str) -> str:
    return _NOT_IN_A_NAME.sub("_", _SHORT_VECTOR.sub(r"\1\2", text)).strip("_")


def _names_of(variable: Instance) -> tuple[str, ...]:
    return variable.member or (written_name(variable.decl),)


@lru_cache(maxsize=1 << 16)
def symbol(item: Instance | Struct) -> Symbol:
    decl, speller = item.decl, Speller()
    written = written_name(decl)
    pointers, member = (item.pointers, item.member) if isinstance(item, Instance) else ((), ())
    if not (item.args or item.known or decl.replaced or pointers or member):
        return Symbol(f"{decl.module}::{decl.name}", written.replace("::", "_"), written)
    args: tuple[Type, ...] = item.args
    head = written = _identifier("_".join((written, *member))) if member else written
    if "$" in decl.name:
        head, args = f"{written}_closure{decl.name.partition('$')[2]}", ()
    elif decl == EXISTENTIAL:
        head = ""
    elif "." in decl.name and "+" not in decl.name:  # An interface's method goes by the name of its `Self`.
        head, args = f"{speller.type(args[0])}_{decl.name.rpartition('.')[2]}", args[1:]
    known = [each for each in item.known if isinstance(each, Struct) and each not in args]
    words = [
        head,
        speller.types([*args, *known, *(each.by for each in decl.replaced)]),
        *(name for path in pointers if path for name in _names_of(path.variable.instance)),
    ]
    key = f"{decl.module}::{decl.name}<{digest(msgspec.msgpack.encode(item)).hex()}>"
    return Symbol(key, _identifier("_".join(words))[:_LONGEST_NAME].rstrip("_") or "unnamed", written)
