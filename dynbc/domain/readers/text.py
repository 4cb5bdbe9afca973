"""Text as editors and other systems save it."""

import codecs


def decoded(content: bytes) -> str:
    """UTF-8 if that is valid, else Windows-1252."""
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def cleaned(content: bytes) -> bytes:
    """A text file as UTF-8 with plain line ends and no byte-order mark; a binary file unchanged."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    if b"\0" in content:
        return content
    if not content.isascii():
        content = decoded(content).encode()
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
