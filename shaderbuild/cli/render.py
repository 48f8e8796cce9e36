"""Diagnostics and summaries as text. They are always coloured; the terminal drops what it cannot show."""

import os
import re
import unicodedata
from collections import Counter
from fractions import Fraction

from shaderbuild import limits
from shaderbuild.disk.places import relative
from shaderbuild.project.report import Diagnostic, Location, Report, Share

_STYLES = {"error": "1;31", "warning": "1;33", "note": "1;36", "margin": "1;34", "bold": "1", "ok": "1;32"}
_WIDEST_EXCERPT = 160
_VARIANTS_NAMED = 3
_FINEST_FRACTION = 1024


def diagnostics(report: Report, *, for_ide: bool = False) -> str:
    return "\n".join(_diagnostic(found, report.variants, for_ide) for found in report.diagnostics)


def summary(report: Report, verb: str) -> str:
    """One short line."""
    severities = Counter(diagnostic.severity for diagnostic in report.diagnostics)
    counts = [_count(severities[severity], severity) for severity in ("error", "warning") if severities[severity]]
    if report.written:
        counts.append(f"{_count(len(report.written), 'file')} written")
    if report.removed:
        counts.append(f"{len(report.removed)} removed")
    if not report.ok:
        head = _styled("error", "failed")
    elif verb == "checked":
        sample = " a sample of" * any(each.code == "not_exhaustive" for each in report.diagnostics)
        head = _styled("ok", verb) + f"{sample} {_count(report.variants, 'variant')}" * bool(report.variants)
    elif report.written or report.removed:
        head = f"{_styled('ok', verb)} {_count(report.variants, 'variant')}"
    else:
        head = f"{_count(report.variants, 'variant')} {_styled('ok', 'up to date')}"
    took = f" ({report.seconds:.2f} s)" if report.seconds else ""
    return head + (": " if counts else "") + ", ".join(counts) + took


def _count(number: int, noun: str) -> str:
    return f"{number:{',' * (number >= 10**6)}} {noun}{'' if number == 1 else 's'}"


def _styled(style: str, text: str) -> str:
    return f"\x1b[{_STYLES[style]}m{text}\x1b[0m"


def _printable(text: str) -> str:
    """Text from a user's file must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]", "\ufffd", text)


def _diagnostic(found: Diagnostic, variant_count: int, for_ide: bool) -> str:
    located = [remark for remark in found.remarks if remark.location]
    numbers = (found.line, *(remark.location.line for remark in located if remark.location))
    margin = " " * len(str(max(numbers)))
    lines = _block(found.severity, found.code, found.message, found.location, margin, for_ide)
    notes = [remark.message for remark in found.remarks if not remark.location]
    notes += map(_share, found.shares)
    if found.variants:
        notes.append(_affected(found, variant_count))
    for note in notes:
        text = _printable(note).replace("\n", f"\n{margin}         ")
        lines.append(f"{margin} {_styled('margin', '=')} {_styled('bold', 'note')}: {text}")
    for remark in located:
        lines += _block("note", "", remark.message, remark.location, margin, for_ide)
    return "\n".join(lines) + "\n"


def _block(kind: str, code: str, message: str, at: Location | None, margin: str, for_ide: bool) -> list[str]:
    message = _styled("bold", _printable(message))
    if for_ide:
        where = f"{_printable(at.path)}:{at.line}:{at.column}" if at else "shaderbuild"
        lines = [f"{where}: {_styled(kind, kind)}: {message}" + f" [{code}]" * bool(code)]
    else:
        lines = [f"{_styled(kind, f'{kind}[{code}]' if code else kind)}: {message}"]
        if at:
            lines.append(f"{margin}{_styled('margin', '-->')} {_printable(_from_here(at.path))}:{at.line}:{at.column}")
    if at and at.excerpt is not None:
        text, indent, width = _excerpt(at.excerpt, at.column - 1, at.width)
        bar = _styled("margin", "|")
        number = _styled("margin", str(at.line).rjust(len(margin)))
        carets = " " * indent + _styled(kind, "^" * width)
        lines += [f"{margin} {bar}", f"{number} {bar} {text}".rstrip(), f"{margin} {bar} {carets}"]
    return lines


def _from_here(path: str) -> str:
    try:
        return relative(path, os.getcwd()) if os.path.isabs(path) else path
    except OSError:  # A daemon can outlive the folder that it was started in.
        return path


def _excerpt(line: str, start: int, width: int) -> tuple[str, int, int]:
    """The part of the line to show, and the cells before and under its carets."""
    before, marked, after = line[:start], line[start : start + width], line[start + width :]
    if len(line) > _WIDEST_EXCERPT:
        third = _WIDEST_EXCERPT // 3
        before = "..." + before[-third:] if len(before) > third else before
        after = "..." if len(marked) > third else after[:third] + "..." * (len(after) > third)
        marked = marked[:third]
    before, marked, after = (_printable(part).replace("\t", "    ") for part in (before, marked, after))
    return before + marked + after, _cells(before), max(1, _cells(marked))


def _cells(text: str) -> int:
    visible = (character for character in text if not unicodedata.combining(character))
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in visible)


def _share(share: Share) -> str:
    if share.count == share.total:
        return f"in all of {share.pipeline}'s variants" + ", judging by a sample" * (not share.exact)
    part = _fraction(Fraction(share.count, share.total), share.exact)
    return f"in {part} of {share.pipeline}'s variants, when {share.when}"


def _fraction(part: Fraction, is_exact: bool) -> str:
    if part.numerator == 1 or part.denominator <= _FINEST_FRACTION:
        return "about " * (not is_exact) + str(part)
    if part < 0.01:
        return f"about 1/{round(1 / part)}"
    return "over 99%" if part > 0.99 else f"about {round(100 * part)}%"


def _affected(found: Diagnostic, total: int) -> str:
    variants = found.variants
    if any(share.total > limits.VARIANTS for share in found.shares):
        return f"for example in {variants[0]}"
    named = ", ".join(variants[:_VARIANTS_NAMED])
    more = f" and {len(variants) - _VARIANTS_NAMED} more" * (len(variants) > _VARIANTS_NAMED)
    return f"in {len(variants)} of {_count(total, 'variant')}: {named}{more}"
