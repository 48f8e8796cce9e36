"""Checks a pipeline's variants all at once, by the conditions under which each piece of code is reached."""
