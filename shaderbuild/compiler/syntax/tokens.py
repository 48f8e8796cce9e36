"""Text to tokens.

A token is its text, and holds no space, so tokens joined by spaces split back into the same tokens. Tokenizing never
fails: a stray character, a preprocessor line and the `/*` of an unterminated comment are each one token.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

OPEN_COMMENT = "/*"

_LINE_BREAKS = "\n\v\f\r\x85\u2028\u2029"
_BLANKS = f" \t\u200e\u200f{_LINE_BREAKS}"
_COMMENT = re.compile(rf"/(?:/[^{_LINE_BREAKS}]*|\*)")
_COMMENT_DELIMITER = re.compile(r"/\*|\*/")

# Letters after a number are part of it, so that `1u32` is one bad literal.
_NUMBER = (
    r"0[xX](?:[0-9a-fA-F]*+\.[0-9a-fA-F]*|[0-9a-fA-F]+)(?:[pP][+-]?[0-9]+)?[0-9A-Za-z_]*"
    r"|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?[0-9A-Za-z_]*"
)
# `>` leaves a following `==` whole, for `count<T>==1`.
_OPERATOR = r"<<=?|>>?(?:=(?!=))?|->|::|&&|\|\||\+\+|--|/\*|[-+*/%&|^<=!]="
_PREPROCESSOR = (
    rf"#[ \t]*import\b[^{_LINE_BREAKS}{{]*+(?:\{{(?:[^{{}}#]|\{{[^{{}}#]*+\}})*+\}};?)?"
    r"|#[ \t]*(?:include|define|define_import_path|undef|if|ifdef|ifndef|elif|else|endif|pragma|version|extension)\b"
    rf"[^{_LINE_BREAKS}]*|#\{{\w+\}}"
)


def tokenize(text: str) -> list[str]:
    code = _blank_comments(text)
    tokens: list[str] = _pattern_for(code).findall(code.rstrip(_BLANKS))
    if "#" in code:
        return ["\t".join(token.split()) if token[0] == "#" else token for token in tokens]
    return tokens


def token_spans(text: str) -> Sequence[tuple[int, int]]:
    """Where each token starts and ends, in characters."""
    code = _blank_comments(text)
    matches = _pattern_for(code).finditer(code.rstrip(_BLANKS))
    if "#" not in code:  # Only a preprocessor line can end in blanks.
        return [match.span(1) for match in matches]
    return [(match.start(1), match.start(1) + len(match[1].rstrip(_BLANKS))) for match in matches]


def _blank_comments(text: str) -> str:
    """Overwrite comments with spaces, so that offsets stay as they are."""
    pieces: list[str] = []
    position = 0
    while comment := _COMMENT.search(text, position):
        start, end = comment.span()
        if comment[0] == OPEN_COMMENT:
            closed_at = _block_comment_end(text, end)
            if closed_at is None:
                return "".join((*pieces, text[position:start], OPEN_COMMENT))
            end = closed_at
        # WGSL bans the null character even in a comment.
        blanked = "\0" if text.find("\0", start, end) >= 0 else " "
        pieces += (text[position:start], blanked.ljust(end - start))
        position = end
    pieces.append(text[position:])
    return "".join(pieces)


def _block_comment_end(text: str, position: int) -> int | None:
    depth = 1
    for delimiter in _COMMENT_DELIMITER.finditer(text, position):
        depth += 1 if delimiter[0] == OPEN_COMMENT else -1
        if depth == 0:
            return delimiter.end()
    return None


def _pattern_for(code: str) -> re.Pattern[str]:
    """`re` has no class for XID_Start or XID_Continue, so list the members that this text has."""
    if code.isascii():
        return _pattern("", "")
    foreign = sorted(character for character in set(code) if not character.isascii())
    return _pattern(
        "".join(character for character in foreign if character.isidentifier()),
        "".join(character for character in foreign if f"a{character}".isidentifier()),
    )


@lru_cache(maxsize=16)
def _pattern(starts: str, continues: str) -> re.Pattern[str]:
    word = f"[A-Za-z_{starts}][0-9A-Za-z_{continues}]*"
    return re.compile(f"[{_BLANKS}]*+({word}|[(),;{{}}]|{_NUMBER}|{_OPERATOR}|{_PREPROCESSOR}|.)", re.DOTALL)
