"""Identifiers and comments that are harmless in a host's language, whatever the shader calls things."""

import re
from collections.abc import Collection, Sequence

from shaderbuild.compiler.emit.c_names import identifier


def plain(text: str) -> str:
    """For a line comment: printable ASCII, with nothing that ends a block comment or starts a test in a doc."""
    return re.sub(r"[^ -~]|`|(?<=\*)/", lambda match: f"\\u{ord(match[0]):04x}", text)


def snake(text: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", identifier(text)).lower()


def camel(text: str) -> str:
    """`MAX_LIGHTS` is `MaxLights`, and `package::fx::Bloom` is `Bloom`."""
    words = identifier(re.sub(r"\w+::", "", text)).split("_")
    return "".join(word.capitalize() if word.isupper() else word[:1].upper() + word[1:] for word in words)


class Names:
    """Hands out identifiers that are neither reserved nor taken."""

    def __init__(self, reserved: Collection[str]) -> None:
        self._taken = set(reserved)

    def claim(self, wish: str) -> str:
        name = identifier(wish)
        name = name if re.match(r"_?[A-Za-z]|_\d", name) else f"_{name}" if name[:1].isdigit() else f"v{name}"
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def claim_all(self, wishes: Sequence[str]) -> list[str]:
        """Names that are fine as they stand come first, so that `type_` stays itself beside a `type`."""
        is_fine = [wish == identifier(wish) and wish not in self._taken for wish in wishes]
        first = [self.claim(wish) if fine else None for wish, fine in zip(wishes, is_fine, strict=True)]
        return [name or self.claim(wish) for wish, name in zip(wishes, first, strict=True)]
