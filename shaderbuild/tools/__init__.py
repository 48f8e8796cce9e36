"""Outside programs, as cached steps after the link."""
