"""Identifiers and strings that mean the same in C and in C++."""

from __future__ import annotations

import re
from collections.abc import Sequence

_KEYWORDS = """
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t char32_t class
    co_await co_return co_yield compl concept const const_cast consteval constexpr constinit continue decltype default
    delete do double dynamic_cast else enum explicit export extern false float for friend goto if inline int long
    mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public register
    reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast struct switch
    template this thread_local throw true try typedef typeid typename typeof typeof_unqual union unsigned using virtual
    void volatile wchar_t while xor xor_eq
"""
_COMMON_MACROS = """
    BUFSIZ EOF INFINITY NAN NDEBUG NULL WIN32 assert complex errno i386 imaginary linux noreturn offsetof stderr stdin
    stdout sun unix
"""
_RESERVED = frozenset((_KEYWORDS + _COMMON_MACROS).split())
_FROM_STDINT = re.compile(
    r"(u?int\w*|size|ptrdiff|max_align)_t|(U?INT\w*|SIZE|PTRDIFF|WCHAR|WINT|SIG_ATOMIC)_(MIN|MAX|WIDTH)"
)
_FOR_THE_IMPLEMENTATION = re.compile(r"_[A-Z_]")


def identifier(text: str) -> str:
    """`Pair_f32_u32` for `Pair<f32, u32>`, and `caf_u00e9` for `café`."""
    escaped = re.sub(r"[^\0-\x7f]", lambda match: f"_u{ord(match[0]):04x}", text)
    return re.sub(r"_*\W+_*", "_", re.sub(r"^\W+|\W+$", "", escaped))


def prefix_of(header: str) -> str:
    """What every name in a header of this name starts with."""
    prefix = identifier(header).strip("_")
    return prefix if prefix[:1].isalpha() else f"shader_{prefix}".rstrip("_")


def string_literal(name: str) -> str:
    """A shader's identifier in quotes, as UTF-8 whatever the compiler's character set."""
    return '"' + "".join(chr(byte) if byte < 0x80 else f"\\{byte:03o}" for byte in name.encode()) + '"'


class Scope:
    """Hands out identifiers that no keyword, standard macro or earlier claim has, here or in the outer scope."""

    def __init__(self, outer: Scope | None = None) -> None:
        self._outer: set[str] = outer._taken if outer else set()
        self._taken: set[str] = set()

    def claim(self, wish: str) -> str:
        name = f"m{wish}" if _FOR_THE_IMPLEMENTATION.match(wish) else wish
        while not self._is_free(name):
            name += "_"
        self._taken.add(name)
        return name

    def claim_all(self, names: Sequence[str]) -> list[str]:
        """Names that are fine as they stand come first, so that `int_` stays itself beside an `int`."""
        kept = {name: self.claim(name) for name in names if name.isascii() and self._is_free(name)}
        return [kept.get(name) or self.claim(identifier(name)) for name in names]

    def _is_free(self, name: str) -> bool:
        return not (name in self._taken or name in self._outer or name in _RESERVED or _FROM_STDINT.fullmatch(name))
