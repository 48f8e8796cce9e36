"""From syntax to typed, generic IR: `scope`, then `algebra`, `declared` and `bodies`, each on those before it."""
