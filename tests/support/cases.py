"""Small programs with their right results, compiled in process and run on both targets.

A .cases file holds many programs:

    === name
    use shapes               append the text of the case named `@shapes`, or add its files
    expect 1 -2 3            the first i32 words of `out` after one workgroup
    input 4 0.5              the words of binding 1; a point makes an f32
    request features = ["X"] a field of the request, as TOML
    absent switch            a pattern that the WGSL must not have
    once var<workgroup>      a pattern that it must have exactly once
    says needs `T: Shape`    text that a diagnostic or a note must have
    --- lib.wesl             a file; without this line the text is main.wesl

A line marked `// ERROR code` or `// WARNING code` must get that diagnostic, and no other line may get one. A note must
point to each line marked `// NOTE`. The option `refused code` is for an error in the request.

`fn main(` at the start of a line gets its attributes, `out`, and `inp: array<i32>` unless binding 1 is taken.
"""

import re
import struct
import tomllib
from dataclasses import dataclass, field

from shaderbuild.compiler.interface import Tokens
from shaderbuild.compiler.syntax.tokens import token_spans
from tests.support import judges
from tests.support.programs import compile_text, findings_of

_OPTIONS = ("use", "expect", "input", "request", "absent", "once", "says", "refused")
_MANGLED = re.compile(r"[$#]|\w\+[A-Za-z]|\bT-?\d+\b|\bany<|__")
_BUFFER_BYTES = 1024


@dataclass
class Case:
    name: str
    files: dict[str, str] = field(default_factory=dict)
    options: dict[str, list[str]] = field(default_factory=dict)

    def option(self, name):
        return self.options.get(name, [])

    def words(self, name):
        return " ".join(self.option(name)).split()

    @property
    def request(self):
        return tomllib.loads("\n".join(self.option("request")))

    def marked(self, mark):
        """Each is a file, a line and the code after the mark."""
        return {
            (name, number, code)
            for name, text in self.files.items()
            for number, line in enumerate(text.splitlines(), 1)
            for code in re.findall(rf"// {mark}\b ?([a-z_]*)", line)
        }

    def line_of(self, place):
        name = f"{place.module.removeprefix('package::').replace('::', '/')}.wesl"
        return name, self.files[name].count("\n", 0, token_spans(self.files[name])[place.at][0]) + 1


def parse_case(block):
    name, *lines = block.splitlines()
    case, current = Case(name), "main.wesl"
    for line in lines:
        word, _, rest = line.partition(" ")
        if not case.files and word in _OPTIONS:
            case.options.setdefault(word, []).append(rest)
        elif word == "---":
            current = rest
        else:
            case.files[current] = case.files.get(current, "") + line + "\n"
    return case


def add_harness(case):
    main, found = re.subn(r"^fn main\b", "@compute @workgroup_size(1) fn main", case.files["main.wesl"], flags=re.M)
    if found:
        main += "@group(0) @binding(0) var<storage, read_write> out: array<i32>;\n"
        if "@binding(1)" not in "".join(case.files.values()):
            main += "@group(0) @binding(1) var<storage> inp: array<i32>;\n"
    case.files["main.wesl"] = main
    return case


def read_cases(path):
    blocks = [parse_case(block) for block in re.split(r"^=== ", path.read_text(encoding="utf-8"), flags=re.M)[1:]]
    snippets = {each.name[1:]: each for each in blocks if each.name.startswith("@")}
    cases = [each for each in blocks if not each.name.startswith("@")]
    for case in cases:
        for snippet in case.words("use"):
            for name, text in snippets[snippet].files.items():
                case.files[name] = case.files.get(name, "") + text
    return [add_harness(case) for case in cases]


def _check_findings(case, findings):
    placed = [each for each in findings if isinstance(each.place, Tokens)]
    told = "\n".join(
        f"{case.line_of(each.place) if each in placed else each.place} {each.code}: {each.message}"
        + "".join(f" | {note.message}" for note in each.notes)
        for each in findings
    )
    for severity in ("error", "warning"):
        found = {(*case.line_of(each.place), each.code) for each in placed if each.severity == severity}
        wanted = case.marked(severity.upper())
        assert found == wanted, f"missing {sorted(wanted - found)}, unwanted {sorted(found - wanted)} in\n{told}"
    assert [each.code for each in findings if each not in placed] == case.words("refused"), told
    notes = [note for each in findings for note in each.notes]
    noted = {(*case.line_of(note.place), "") for note in notes if isinstance(note.place, Tokens)}
    assert case.marked("NOTE") <= noted, f"notes are at {sorted(noted)}\n{told}"
    messages = "\n".join(each.message for each in (*findings, *notes))
    assert not _MANGLED.search(messages), f"a mangled name in\n{told}"
    for text in case.option("says"):
        assert text in messages, f"`{text}` is not in\n{told}"


def _check_results(case, built):
    words = b"".join(
        struct.pack("f", float(word)) if "." in word else struct.pack("I", int(word) % 2**32)
        for word in case.words("input")
    )
    kind = judges.declared_buffers(built.wgsl).get((0, 1), "read-only-storage")
    buffers = {(0, 0): ("storage", bytes(_BUFFER_BYTES)), (0, 1): (kind, words.ljust(_BUFFER_BYTES, b"\0"))}
    expected = tuple(map(int, case.words("expect")))
    for target, run, code in (("WGSL", judges.run_wgsl, built.wgsl), ("SPIR-V", judges.run_spirv, built.spirv)):
        got = struct.unpack_from(f"{len(expected)}i", run(code, "main", buffers)[0, 0])
        assert got == expected, f"{target} gave {got}, wanted {expected}\n{built.wgsl}"


def check_case(case):
    if case.marked("ERROR") or case.option("refused"):
        return _check_findings(case, findings_of(case.files, **case.request))
    built = compile_text(case.files, **case.request)
    _check_findings(case, built.findings)
    why = judges.tint(built.wgsl) or judges.naga(built.wgsl) or (built.spirv and judges.spirv_val(built.spirv))
    assert not why, f"{why}\n{built.wgsl}"
    for pattern in case.option("absent"):
        assert not re.search(pattern, built.wgsl), f"the output has {pattern}\n{built.wgsl}"
    for pattern in case.option("once"):
        assert len(re.findall(pattern, built.wgsl)) == 1, f"the output must have {pattern} once\n{built.wgsl}"
    if case.option("expect"):
        _check_results(case, built)
    return None
