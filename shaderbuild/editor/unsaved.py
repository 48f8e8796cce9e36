"""The file system as an editor's user sees it, with the text that is not saved yet."""

from collections.abc import Mapping

from shaderbuild import limits
from shaderbuild.digest import digest
from shaderbuild.disk.facts import FileFact, Reading, list_folder
from shaderbuild.disk.files import FileView

_BLANK_FOR_A_MARK = "\u200e"
"""As wide as a byte order mark in every encoding, so that the columns of the first line stay the editor's."""


def reading_of(path: str, text: str) -> Reading:
    data = (_BLANK_FOR_A_MARK + text[1:] if text.startswith("\ufeff") else text).encode(errors="replace")
    if len(data) > limits.FILE_BYTES:
        return Reading(FileFact(path, "", "too large"), None)
    return Reading(FileFact(path, "", digest(data).hex()), data)


class UnsavedView(FileView):
    def __init__(self, unsaved: Mapping[str, Reading]) -> None:
        super().__init__()
        self._unsaved = unsaved

    def has_changed(self) -> bool:
        """Whether anything that was asked since `begin` would now get another answer."""
        for path, old in self._readings.items():
            self._earlier[path] = old
            if (new := self._load(path)).fact.content != old.fact.content:
                return True
            self._readings[path] = new  # Its signature may have become old enough to trust.
        return any(list_folder(folder) != listing for folder, listing in self._listings.items())

    def _load(self, path: str) -> Reading:
        return self._unsaved.get(path) or super()._load(path)
