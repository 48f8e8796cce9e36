"""Joins the layers of the checker: what the lower ones ask of those above them."""

from shaderbuild.compiler.check.algebra.program import Program
from shaderbuild.compiler.check.bodies import closures, constants, conversions, expressions
from shaderbuild.compiler.check.declared import conformance, constraints, declarations, headers
from shaderbuild.compiler.check.declared.evaluator import Evaluator


class Checker(Program, Evaluator):
    generics_of = staticmethod(headers.generics_of)
    constraints_inside = staticmethod(headers.constraints_inside)
    item_constraints = staticmethod(constraints.item_constraints)
    signature_of = staticmethod(headers.signature_of)
    impl_header = staticmethod(headers.impl_header)
    check_impl = staticmethod(conformance.check_impl)
    struct_members = staticmethod(declarations.struct_members)
    associated = staticmethod(declarations.associated)

    value = staticmethod(expressions.value)
    coerce = staticmethod(conversions.coerce)
    concrete = staticmethod(conversions.concrete)
    why_not_constant = staticmethod(constants.why_not_constant)
    capture = staticmethod(closures.capture)
