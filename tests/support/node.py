"""The TypeScript compiler and Node, from the development dependencies in package.json."""

import json
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]
MODULES = ROOT / "node_modules"
STRICTEST = ("strict", "noUnusedLocals", "noUnusedParameters", "noUncheckedIndexedAccess", "exactOptionalPropertyTypes")


def output_of(*command, cwd, status=0):
    done = subprocess.run([*map(str, command)], cwd=cwd, capture_output=True, encoding="utf-8")
    assert (done.returncode == 0) == (status == 0), done.stdout + done.stderr
    return done.stdout


def tsc(folder, *files, **options):
    """Checks some files as strictly as it can, and puts JavaScript beside them."""
    settings = {
        **dict.fromkeys(STRICTEST, True),
        "target": "es2020",
        "module": "esnext",
        "moduleResolution": "bundler",
        "skipLibCheck": True,
        "types": [str(MODULES / "@webgpu/types")],
        **options,
    }
    (folder / "tsconfig.json").write_text(json.dumps({"compilerOptions": settings, "files": files}))
    output_of("node", MODULES / "typescript/bin/tsc", "-p", ".", cwd=folder)


def run_typescript(folder, text):
    (folder / "package.json").write_text('{"type": "module"}')
    (folder / "main.ts").write_text(text, encoding="utf-8")
    tsc(folder, "main.ts")
    return output_of("node", "main.js", cwd=folder)
