"""From syntax to typed, generic IR.

Types hold constants and constants have types, so these modules call one another in circles. Where they do, they
import modules and not names.
"""

from shaderbuild.check import headers as headers  # So that the circle is always entered at the same place.
