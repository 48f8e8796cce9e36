"""From generic IR to concrete definitions."""
