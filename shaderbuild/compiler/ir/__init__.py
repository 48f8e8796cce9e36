"""The typed, immutable program that the checker makes and the back ends read."""

from shaderbuild.compiler.ir import expressions, types

# Types hold expressions (array sizes) and expressions hold types. They cannot import each other,
# so the name that msgspec needs for decoding is supplied here.
vars(types)["Expr"] = expressions.Expr
