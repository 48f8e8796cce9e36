"""Renders the example's scene to a PNG, from the shaders that `shaderbuild build` or `shaderbuild pack` made."""

import argparse
import os
import struct
import sys
import time
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import wgpu
from renderer import Renderer

from shaderbuild.runtime import Library, LibraryError

BUILD = Path(__file__).resolve().parent.parent / "build"


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--shaders", type=Path, default=BUILD / "shaders", help="an output folder or a pack (default: build/shaders)")
    add("-o", "--output", type=Path, default=BUILD / "example.png", help="(default: build/example.png)")
    add("--source", choices=["wgsl", "spirv"], help="which output the device gets")
    add("--size", type=positive, nargs=2, default=(1200, 600), metavar=("WIDTH", "HEIGHT"))
    add("--supersampling", type=positive, default=2, metavar="N", help="N x N samples for each pixel (default: 2)")
    add("--shadows", action=argparse.BooleanOptionalAction, default=True)
    add("--fog", action=argparse.BooleanOptionalAction, default=True)
    add("--meter", default="Average", help="how exposure is measured: Average or Highlights")
    add("--chain", type=positive, default=1, metavar="N", help="the manifest's Nth chain of effects (default: 1)")
    add("--watch", action="store_true", help="keep running, and render again when a shader in use is rebuilt")
    return parser.parse_args()


def write_png(path, pixels):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    height, width, _ = pixels.shape
    # PNG's filter 1 stores each pixel as its difference from the one to the left.
    differences = np.diff(pixels, axis=1, prepend=np.uint8(0))
    header = chunk(b"IHDR", struct.pack(">2I5B", width, height, 8, 2, 0, 0, 0))
    data = chunk(b"IDAT", zlib.compress(b"".join(b"\1" + row.tobytes() for row in differences), 9))
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.part")  # A viewer that watches the file never sees half of it.
    partial.write_bytes(b"\x89PNG\r\n\x1a\n" + header + data + chunk(b"IEND", b""))
    partial.replace(path)


def render(renderer, options):
    started = time.perf_counter()
    write_png(options.output, renderer.render(*options.size))
    print(f"wrote {options.output} in {time.perf_counter() - started:.1f} s", flush=True)


def follow(library, renderer, options):
    """Makes new pipelines for just the variants that were rebuilt."""
    failed = False
    while True:
        time.sleep(0.05)
        changed = library.changed()
        reloaded = renderer.forget(changed)
        for shader in reloaded:
            print(f"reloading {shader.name}", flush=True)
        if reloaded or (failed and changed):
            try:
                render(renderer, options)
                failed = False
            except (wgpu.GPUError, LibraryError, ValueError) as error:  # The shaders no longer fit this program.
                print(f"error: {error}", file=sys.stderr, flush=True)
                failed = True


def main():
    options = parse_options()
    if not options.shaders.exists():
        sys.exit(f"error: there is no {options.shaders}: run `shaderbuild build` first")
    if "XDG_RUNTIME_DIR" not in os.environ:  # Without a desktop, Mesa's GPU chooser prints a harmless `error:`.
        os.environ.setdefault("NODEVICE_SELECT", "1")
    with Library.open(options.shaders) as library:
        chains = library.axes("post")["Steps"]
        if options.chain > len(chains):
            sys.exit(f"error: the manifest has only {len(chains)} chains")
        renderer = Renderer(
            wgpu.gpu.request_adapter_sync(power_preference="high-performance").request_device_sync(),
            library,
            source=options.source,
            features={"SHADOWS": options.shadows, "FOG": options.fog},
            meter=options.meter,
            chain=chains[options.chain - 1],
            supersampling=options.supersampling,
        )
        render(renderer, options)
        if options.watch:
            with suppress(KeyboardInterrupt):
                follow(library, renderer, options)


if __name__ == "__main__":
    try:
        main()
    except (LibraryError, OSError) as error:
        sys.exit(f"error: {error}")
