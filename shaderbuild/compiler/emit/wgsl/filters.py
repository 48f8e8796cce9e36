"""Diagnostic filters for the compiler that reads the output."""

from __future__ import annotations

from collections.abc import Iterable

from shaderbuild.compiler.ir.statements import Filter

_WGSL_RULES = ("derivative_uniformity", "subgroup_uniformity")
_SEVERITIES = ("off", "info", "warning", "error")


def diagnostics(filters: Iterable[Filter]) -> list[str]:
    """`diagnostic(...)` for each rule that is not shaderbuild's own, at the most lenient of its severities."""
    severities: dict[str, str] = {}
    for each in filters:
        if each.rule in _WGSL_RULES or "." in each.rule:
            severities[each.rule] = min(each.severity, severities.get(each.rule, "error"), key=_SEVERITIES.index)
    return [f"diagnostic({severity}, {rule})" for rule, severity in sorted(severities.items())]
