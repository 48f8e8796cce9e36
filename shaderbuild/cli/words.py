"""Reads an option from a command line without click, for the paths that must start quickly."""


def option(arguments: list[str], flag: str) -> str | None:
    value = None
    for word, following in zip(arguments, [*arguments[1:], None], strict=True):
        if word == flag:
            value = following
        elif word.startswith(flag + "="):
            value = word.partition("=")[2]
    return value
