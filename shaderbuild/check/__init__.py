"""From syntax to typed, generic IR."""
