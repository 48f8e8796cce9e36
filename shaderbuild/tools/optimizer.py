"""`optimize`: spirv-opt, with passes that copy no code. Its `-O` inlines everything, which can multiply the size."""

from shaderbuild import limits
from shaderbuild.tools.processes import Command, Processes
from shaderbuild.tools.steps import Made

PASSES = (
    "--eliminate-dead-branches",
    "--eliminate-dead-functions",
    "--private-to-local",
    "--scalar-replacement=100",
    "--ssa-rewrite",
    "--simplify-instructions",
    "--eliminate-dead-branches",
    "--merge-blocks",
    "--redundancy-elimination",
    "--eliminate-dead-code-aggressive",
    "--compact-ids",
)
_KEEPING = ("--preserve-bindings", "--preserve-spec-constants", "--skip-validation")
"""Reflection is to stay true. The validator would want to be told of each device feature."""


def optimized(program: str, processes: Processes, data: bytes) -> Made:
    arguments = (*_KEEPING, *PASSES, "{input}", "-o", "{output}")
    result, said = processes.run(Command(program, arguments, "input.spv", "output.spv", limits.TOOL_SECONDS), data)
    return Made(result if len(result) < len(data) else data, said)
