"""Tunes Python's cycle collector. Only for processes that are ours alone."""

import gc


def collect_rarely() -> None:
    """A build makes millions of objects that stay alive, and the default thresholds would scan them over and over."""
    gc.set_threshold(200_000, 20, 20)
