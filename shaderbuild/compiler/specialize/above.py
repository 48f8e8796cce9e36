"""All that the checker's layers ask of those above them, with the one thing that only the specializer can answer."""

from shaderbuild.compiler.check.checker import Checker
from shaderbuild.compiler.specialize import constants


class Above(Checker):
    evaluate = staticmethod(constants.evaluate)
