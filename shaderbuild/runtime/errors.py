"""What opening a library or looking up a variant can raise."""


class LibraryError(Exception):
    """A pack or an output folder cannot give what was asked for."""


class PackError(LibraryError, ValueError):
    """The file is not a pack, or is truncated, damaged or of a newer format."""


class VariantNotFoundError(LibraryError, KeyError):
    """There is no such pipeline, axis or value, or the manifest excludes the combination."""

    def __str__(self) -> str:
        return Exception.__str__(self)  # KeyError would put the message in quotes.
