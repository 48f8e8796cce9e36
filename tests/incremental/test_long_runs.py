"""A daemon that is left running does not grow."""

import gc
import sys
from contextlib import closing

from shaderbuild.daemon.daemon import Daemon
from shaderbuild.engine.engine import BuildOptions, Engine
from tests.support.caches import disk_bytes
from tests.support.projects import MANIFEST, SAMPLE, Workbench
from tests.support.seeds import SCALE

EDITS = 100 * SCALE
CACHE_BYTES = 200 * 1024


def live_blocks():
    gc.collect()
    return sys.getallocatedblocks()


def test_memory_levels_off_and_the_cache_keeps_to_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr("shaderbuild.daemon.daemon.BUILDS_PER_COMPILER", EDITS // 4)
    bench = Workbench(tmp_path)
    bench.replace("shaders/clear.wesl", "0.5", "constants::N")
    manifest = MANIFEST.replace("[project]", f"[project]\ncache_size = {CACHE_BYTES}")
    cache, fog = tmp_path / "cache.db", "shaders/fx/fog.wesl"
    engine = Engine(str(tmp_path / "shaderbuild.toml"), str(cache), is_daemon=True)
    daemon, sizes, blocks = Daemon(engine, BuildOptions()), [], []
    with closing(engine.workspace):
        for edit in range(EDITS):
            bench.write({fog: SAMPLE[fog].replace("0.25", f"{edit}.5" if edit % 5 else f"typo{edit}")})
            bench.write({"shaderbuild.toml": f"{manifest}constants.N = {edit}"})
            report = daemon.build(daemon.look()[0])
            assert report.ok == bool(edit % 5) and "package::fx::fog::density" in report.checked
            daemon.tidy()
            sizes.append(disk_bytes(cache))
            if edit in (EDITS // 2 - 1, EDITS - 1):
                blocks.append(live_blocks())
    assert CACHE_BYTES // 2 < max(sizes) <= CACHE_BYTES
    assert blocks[1] - blocks[0] < 1000  # Small caches of Python's own; a leak would be this much in ten edits.
    assert bench.outputs() == bench.clean_outputs()
