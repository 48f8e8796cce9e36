"""Corners of valid WGSL build, and the judges that take the source take the outputs."""

import pytest

from tests.support.judges import naga, tint
from tests.support.spirv import build
from tests.wgsl.one_liners import lines_of, whole


@pytest.mark.parametrize("line", lines_of("valid.txt"))
def test_a_valid_program_builds(line):
    source = whole(line if "@" in line or line.startswith("{") else f"{line} @fragment fn entry() {{}}")
    assert tint(source) is None
    wgsl = build(source).wgsl
    assert tint(wgsl) is None, wgsl
    assert naga(wgsl) is None or naga(source), wgsl


def test_continuing_does_not_reuse_a_name_of_the_body():
    assert naga(build(whole("{ loop { let a = i; continuing { let a = a + 1; break if a > 1; } } }")).wgsl) is None
