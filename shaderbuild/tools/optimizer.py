"""`optimize`: spirv-opt, with passes that copy no code. Its `-O` inlines everything, which can multiply the size."""

from shaderbuild import limits
from shaderbuild.tools.processes import Command, Processes, ToolFailed
from shaderbuild.tools.spirv import inlining
from shaderbuild.tools.spirv.binary import is_module
from shaderbuild.tools.steps import Made

PASSES = (
    "--eliminate-dead-branches",
    "--inline-entry-points-exhaustive",
    "--eliminate-dead-functions",
    "--private-to-local",
    "--scalar-replacement=100",
    "--eliminate-local-single-block",
    "--eliminate-local-single-store",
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
    command = Command(program, arguments, "input.spv", "output.spv", limits.TOOL_SECONDS)
    result, said = processes.run(command, inlining.with_shared_functions_kept(data))
    if not is_module(result):
        raise ToolFailed("wrote something that is not SPIR-V", said)
    return Made(inlining.without_hints(result) if len(result) < len(data) else data, said)
