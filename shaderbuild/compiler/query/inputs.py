"""What queries can read from outside, each thing given bits so that a whole set of them is one integer."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple

_CHOICE_BITS = 24


class Probe(NamedTuple):
    """A question about the sources."""

    ask: Callable[[Any, str], Any]
    subject: str


class Bits:
    """Gives each distinct thing a bit."""

    def __init__(self) -> None:
        self._bits: dict[Any, int] = {}
        self._things: list[Any] = []

    def of(self, thing: Hashable) -> int:
        if (index := self._bits.get(thing)) is None:
            index = self._bits[thing] = len(self._things)
            self._things.append(thing)
        return 1 << index

    def everything(self) -> int:
        return (1 << len(self._things)) - 1

    def things(self, bits: int) -> list[Any]:
        found = []
        while bits:
            index = bits.bit_length() - 1
            found.append(self._things[index])
            bits ^= 1 << index
        return found


class Observations:
    """The answers that the sources gave, kept until they change."""

    def __init__(self, sources: object) -> None:
        self._sources = sources
        self._answers: dict[Probe, Any] = {}
        self.bits = Bits()

    def answer(self, probe: Probe) -> Any:
        if probe not in self._answers:
            self._answers[probe] = probe.ask(self._sources, probe.subject)
        return self._answers[probe]

    def refresh(self) -> int:
        """Ask everything again, and give the bits of what changed."""
        changed = 0
        for probe, old in list(self._answers.items()):
            new = probe.ask(self._sources, probe.subject)
            if new is not old and new != old:
                changed |= self.bits.of(probe)
                del self._answers[probe]
        return changed


class Settings:
    """Packs a variant's features and options into an integer, with a field for each.

    A result is then valid for every variant that agrees on the fields that it read: one `&` and a look-up.
    """

    def __init__(self) -> None:
        self._features: dict[str, int] = {}
        self._fields: dict[str, tuple[int, dict[Hashable, int]]] = {}
        self._width = 0

    def feature_mask(self, name: str) -> int:
        if name not in self._features:
            self._features[name] = 1 << self._width
            self._width += 1
        return self._features[name]

    def option_mask(self, name: str) -> int:
        return ((1 << _CHOICE_BITS) - 1) << self._field(name)[0]

    def pack(self, features: Iterable[str], options: Mapping[str, Hashable]) -> int:
        packed = sum(map(self.feature_mask, features))
        for name, value in options.items():
            shift, numbers = self._field(name)
            packed |= numbers.setdefault(value, len(numbers) + 1) << shift
        return packed

    def _field(self, name: str) -> tuple[int, dict[Hashable, int]]:
        if name not in self._fields:
            self._fields[name] = self._width, {}
            self._width += _CHOICE_BITS
        return self._fields[name]
