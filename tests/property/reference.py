"""wgpu is the reference, but it gets some valid programs wrong. Those are given to it in other, equivalent words."""

import re

_ALTERNATIVES = re.compile(r"«(.*?)¦(.*?)»")


def either(source, reference):
    return f"«{source_text(source)}¦{reference_text(reference)}»"


def source_text(template):
    return _ALTERNATIVES.sub(r"\1", template)


def reference_text(template):
    return _ALTERNATIVES.sub(r"\2", template)
