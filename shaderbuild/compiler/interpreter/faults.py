"""Why a run stops without a result."""

from shaderbuild.compiler.ir.expressions import Instance


class Fault(Exception):
    def __init__(self, code: str, message: str, at: int = 0) -> None:
        super().__init__(message)
        self.code, self.message = code, message
        self.at = at
        """Within the innermost function that is not yet in the trace."""
        self.trace: list[tuple[Instance, int]] = []
        """Each function that was running and where, innermost first."""
