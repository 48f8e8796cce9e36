"""What an editor asks about a place in a module. The answers come from the checker, and no build loads any of this."""
