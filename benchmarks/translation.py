"""Translates a corpus of WGSL, and counts the entry points whose output glslang accepts.

A corpus is a folder of .wgsl files, or xz-packed JSON Lines with `name` and `text`. An entry point is *refused* if
shaderbuild says that the target lacks something. Anything else that goes wrong is a fault, and is printed.
"""

import argparse
import json
import lzma
import os
import random
import re
import shlex
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from pathlib import Path

from benchmarks.measuring import scratch
from shaderbuild.compiler.targets import TRANSLATED
from shaderbuild.runtime import Library
from tests.support.translated import Refused, glslang

PROFILES = {"vertex": "vs", "fragment": "ps", "compute": "cs"}


def read_corpus(path: Path) -> dict[str, str]:
    if path.is_dir():
        return {str(each.relative_to(path)): each.read_text() for each in sorted(path.rglob("*.wgsl"))}
    with lzma.open(path, "rt") as lines:
        return {each["name"]: each["text"] for each in map(json.loads, lines)}


def write_manifest(folder: Path, pipelines: dict[str, str]) -> None:
    tables = "".join(f"[pipelines.{name}]\n{keys}\n" for name, keys in pipelines.items())
    (folder / "shaderbuild.toml").write_text(f'[project]\ndialect = "wgpu"\n{tables}')


def build(folder: Path, out: str, *flags: str) -> dict[str, dict]:
    """The first error of each pipeline that has one."""
    command = [sys.executable, "-m", "shaderbuild", "build", "--json", "--out", out, *flags]
    report = json.loads(subprocess.run(command, cwd=folder, stdout=subprocess.PIPE).stdout)
    errors = [each for each in reversed(report["diagnostics"]) if each["severity"] == "error"]
    return {variant.partition("/")[0]: each for each in errors for variant in each["variants"]}


def lay_out(folder: Path, corpus: dict[str, str]) -> dict[str, tuple[str, dict]]:
    """Makes a pipeline of each entry point, so that one refusal hides no other. Gives its file and reflection."""
    (folder / "shaders").mkdir(parents=True, exist_ok=True)
    files = {f"m{number}": name for number, name in enumerate(corpus)}
    for module, name in files.items():
        (folder / "shaders" / f"{module}.wgsl").write_text(corpus[name], errors="replace", newline="")
    write_manifest(folder, {module: f'module = "package::{module}"' for module in files})
    failed, pipelines, entries = build(folder, "whole", "--target", "spirv"), {}, {}
    with Library.open(folder / "whole") as library:
        for module in (each for each in files if each not in failed):
            for number, entry in enumerate(library.get(module).reflection["entry_points"]):
                written = json.dumps(entry.get("written_name", entry["name"]), ensure_ascii=False)
                pipelines[f"{module}_{number}"] = f'module = "package::{module}"\nentries = [{written}]'
                entries[f"{module}_{number}"] = (files[module], entry)
    write_manifest(folder, pipelines)
    print(f"{len(entries)} entry points in {len(files) - len(failed)} files; {len(failed)} files do not build at all")
    return entries


def ask_microsoft(command: str, folder: Path, codes: dict[str, tuple[str, str]]) -> dict[str, str]:
    """What it says of each that it refuses. Each is a profile and a text."""
    for name, (_, text) in codes.items():
        (folder / f"{name}.hlsl").write_text(text)
    asked = "".join(f"{profile} {name}.hlsl\n" for name, (profile, _) in codes.items())
    done = subprocess.run(shlex.split(command), cwd=folder, input=asked, stdout=subprocess.PIPE, text=True, check=True)
    return {name: said for name, said in zip(codes, done.stdout.splitlines(), strict=True) if said != "ok"}


def judge(folder: Path, entries: dict[str, tuple[str, dict]], target: str, args: argparse.Namespace) -> bool:
    errors = build(folder, target, "--target", target, "--shader-model", args.shader_model)
    refusals = Counter(each["message"] for each in errors.values() if each["code"] == "unsupported")
    faults = {
        name: f"{each['message']} {each['notes']}" for name, each in errors.items() if each["code"] != "unsupported"
    }
    with Library.open(folder / target) as library:
        codes = {name: library.get(name).code(target) for name in entries if name not in errors}

    def compile_one(name: str) -> None:
        try:
            glslang(codes[name], target, entries[name][1]["stage"])
        except Refused as error:
            faults[name] = str(error)

    if target == "hlsl" and args.microsoft:
        profiles = {
            name: f"{PROFILES[entries[name][1]['stage']]}_{args.shader_model.replace('.', '_')}" for name in codes
        }
        faults |= ask_microsoft(args.microsoft, folder, {name: (profiles[name], codes[name]) for name in codes})
    elif target != "msl":
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            list(pool.map(compile_one, codes))
    for name, why in sorted(faults.items()):
        print(f"  FAULT {name} {entries[name][0]}: {' '.join(why.split())[:240]}")
    for message, count in refusals.most_common():
        print(f"  {count} refused: {message}")
    good = len(entries) - refusals.total() - len(faults)
    verb = "written" if target == "msl" else "accepted"
    print(f"{target}: {good} {verb} ({good / len(entries):.1%}), {refusals.total()} refused, {len(faults)} faults")
    return not faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--sample", type=int, help="this many files")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="a pattern for the files' names")
    parser.add_argument("--target", choices=TRANSLATED, action="append")
    parser.add_argument("--shader-model", default="6.0")
    parser.add_argument("--microsoft", metavar="COMMAND", help="starts judge_hlsl.c, to judge in place of glslang")
    parser.add_argument("--keep", type=Path, help="work in this folder, and leave it")
    args = parser.parse_args()
    corpus = {name: text for name, text in read_corpus(args.corpus).items() if re.search(args.only, name)}
    names = random.Random(args.seed).sample(sorted(corpus), min(args.sample or len(corpus), len(corpus)))
    with nullcontext(args.keep.absolute()) if args.keep else scratch() as folder:
        entries = lay_out(folder, {name: corpus[name] for name in sorted(names)})
        verdicts = [judge(folder, entries, target, args) for target in args.target or TRANSLATED]
    sys.exit(not all(verdicts))


if __name__ == "__main__":
    main()
