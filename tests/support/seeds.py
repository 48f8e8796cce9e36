"""What steers the tests that generate their input. The defaults are fixed and quick."""

import os

SEED = int(os.environ.get("SHADERBUILD_TEST_SEED", "1"))
SCALE = int(os.environ.get("SHADERBUILD_TEST_SCALE", "1"))
"""How many times the usual number of cases to generate."""
