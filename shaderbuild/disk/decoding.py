"""Text from files as people save them."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def decode(data: bytes) -> str:
    """Never fails. A byte of a legacy code page becomes U+FFFD, which only a comment can hold."""
    if encoding := _wide_encoding(data):
        text = data.decode(encoding, "replace")
    else:
        try:
            text = data.decode()
        except UnicodeDecodeError:
            # Two legacy bytes can spell one of Unicode's line breaks by chance, which would end their comment.
            text = re.sub("[\udc80-\udcff\x85\u2028\u2029]", "\ufffd", data.decode("utf-8", "surrogateescape"))
    text = text.lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the high bytes of its first two characters, which are ASCII.
    if len(data) >= 4 and len(data) % 2 == 0:
        zeros = tuple(byte == 0 for byte in data[:4])
        if zeros == (False, True, False, True):
            return "utf-16-le"
        if zeros == (True, False, True, False):
            return "utf-16-be"
    return None
