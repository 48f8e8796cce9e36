"""From offsets in a text to lines and columns."""

from shaderbuild.disk.places import relative
from shaderbuild.project.report import Location


def locate(path: str, base: str, text: str, start: int, end: int) -> Location:
    """Lines and columns count from 1, and columns count characters."""
    line_start = text.rfind("\n", 0, start) + 1
    line_end = text.find("\n", start)
    if line_end < 0:
        line_end = len(text)
    line = text.count("\n", 0, start) + 1
    width = max(1, min(end, line_end) - start)
    return Location(path, relative(path, base), line, start - line_start + 1, width, text[line_start:line_end])
