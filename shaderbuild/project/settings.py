"""What a pipeline gives its shaders: one value, or an axis of them."""

from dataclasses import dataclass

from shaderbuild.project.names import Value
from shaderbuild.project.toml_file import spelled
from shaderbuild.project.toml_positions import KeyPath


@dataclass(frozen=True, slots=True)
class Setting:
    """A feature, constant, generic argument or replacement, with its one value or the values of its axis."""

    table: str
    name: str
    values: tuple[Value, ...]
    is_axis: bool
    at: KeyPath

    @property
    def is_flag(self) -> bool:
        return all(isinstance(value, bool) for value in self.values)

    def position_of(self, text: str) -> int | None:
        """Of a value as TOML spells it. A string may go without its quotes, and a number in any spelling."""
        keys = (spelled, source_text, _number)
        matches = (
            position
            for key, wanted in zip(keys, (text, text.strip(), _number(text)), strict=True)
            for position, value in enumerate(self.values)
            if wanted is not None and key(value) == wanted
        )
        return next(matches, None)

    def listing(self) -> str:
        shown = [spelled(value) for value in self.values[:8]]
        return ", ".join(shown + ["..."] * (len(self.values) > len(shown)))


def source_text(value: Value) -> str:
    return value if isinstance(value, str) else spelled(value)


def _number(value: Value) -> float | None:
    for read in (lambda text: int(text, 0), float):
        try:
            number: float = read(source_text(value))
        except ValueError:
            continue
        return number
    return None
