"""From concrete IR to outputs."""
