"""A module for each row of `targets.TARGETS`, with a subclass of `BackEnd` called `Linker`."""
