"""Where outputs go: output folders, depfiles and packs."""
