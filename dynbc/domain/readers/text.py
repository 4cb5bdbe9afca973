"""Text as editors and other systems save it: in any common encoding, and with any line ends."""

import codecs


def decode_text(content: bytes) -> str:
    """The bytes as UTF-8 if that is valid, and else as Windows-1252."""
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def normalise_text(content: bytes) -> bytes:
    """A text file as UTF-8 with plain line ends and no byte-order mark; a binary file unchanged."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16").encode()
    content = content.removeprefix(codecs.BOM_UTF8)
    is_binary = b"\0" in content
    if is_binary:
        return content
    if not content.isascii():
        content = decode_text(content).encode()
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
