"""What a dialect for browsers asks of each definition, beyond what the checker has seen to."""

from __future__ import annotations

from shaderbuild.compiler.check.scope.modules import dialect
from shaderbuild.compiler.dialects import BROWSER_NOTE
from shaderbuild.compiler.ir.definitions import Definition
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.types import Struct
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import Problem, Remark, Spot
from shaderbuild.compiler.specialize import layouts
from shaderbuild.compiler.specialize.functions import written_in


def check_limits(db: Database, item: Instance | Struct, definition: Definition) -> None:
    if not dialect(db, None).is_for_browsers:
        return
    from shaderbuild.compiler.emit.wgsl.browser_limits import why_beyond_browsers

    if reason := why_beyond_browsers(definition, layouts.lookup(db)):
        spot, within = Spot(written_in(item) if isinstance(item, Instance) else item.decl), item if item.args else None
        db.report(Problem("limit", f"for a browser, this {reason}", spot, (Remark(BROWSER_NOTE),), within=within))
