"""The typed, immutable program that the checker makes and the back ends read."""

from shaderbuild.compiler.ir import expressions, generics, statements, types

# Types hold expressions (array sizes) and expressions hold types. They cannot import each other,
# so the name that msgspec needs for decoding is supplied here. Likewise for the constraints of an `open`.
vars(types)["Expr"] = expressions.Expr
vars(statements)["Constraint"] = generics.Constraint
