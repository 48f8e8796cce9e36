"""The typed, immutable program that the checker makes and the back ends read."""

from shaderbuild.ir import expressions, statements, types

# Types hold expressions (array sizes) and expressions hold statements (hoisted work). Neither pair
# can import the other, so the names that msgspec needs for decoding are supplied here.
vars(types)["Expr"] = expressions.Expr
vars(expressions)["Statement"] = statements.Statement
