"""Links all the variants of a space at once, into pieces with conditions that a pack's reader can put together.

Each module does on conditions what the linker of the same name does for one variant, and must give the same bytes.
"""
