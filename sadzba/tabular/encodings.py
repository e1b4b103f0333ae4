"""Detects a text file's encoding, and converts it to UTF-8."""

import codecs
import re
from collections.abc import Iterator

from sadzba.common.errors import InputError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# č is left out, because its two bytes are also the ÄŤ of PÄŤ in cp1250.
_UTF8_LETTER = re.compile("|".join("áäéěíóôöúüýďľňřšťžÁČĽŠÚŽ").encode())
_UTF8_PAIR = re.compile(rb"[\xc3-\xc5][\x80-\xbf]")
_CHUNK_BYTES = 2**24


def convert_to_utf8(name: str, content: bytes) -> bytes:
    """Return a text file in UTF-8. Raise an `InputError` if its encoding is mixed or unknown.

    A byte-order mark decides the encoding. Without one it is UTF-8 if it can be, or else cp1250.
    A large file is never held as one string, and is not copied if it is UTF-8 already.
    """
    declared = _find_declared_encoding(content)
    encoding = declared or "utf-8"
    invalid_offset = _find_invalid_byte(content, encoding)
    if invalid_offset is not None:
        began_as_utf8 = len(_UTF8_PAIR.findall(content, 0, invalid_offset)) > 1
        is_mixed = declared or began_as_utf8 or _UTF8_LETTER.search(content)
        encoding = "cp1250"
        if is_mixed or _find_invalid_byte(content, encoding) is not None:
            line = content.count(b"\n", 0, invalid_offset) + 1
            raise InputError(
                f"{name}, row {line}: the text's encoding is mixed or unknown. Save it as UTF-8."
            )
    if encoding != "utf-8":
        texts = codecs.iterdecode(_split_into_chunks(content), encoding)
        content = b"".join(text.encode() for text in texts)
    if b"\0" in content:
        raise InputError(f"{name}: this is no text table. Save it as CSV or XLSX.")
    return content


def _find_declared_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or UTF-16's zero bytes, show."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    if b"\0" in content[:4]:
        return "utf-16-le" if content[1:2] == b"\0" else "utf-16-be"
    return None


def _find_invalid_byte(content: bytes, encoding: str) -> int | None:
    """Return the offset of the first byte that can't be decoded, or None if all can."""
    decoder = codecs.getincrementaldecoder(encoding)()
    offset = 0
    for chunk in _split_into_chunks(content):
        try:
            decoder.decode(chunk, offset + len(chunk) == len(content))
        except UnicodeError as error:
            return offset + getattr(error, "start", 0)
        offset += len(chunk)
    return None


def _split_into_chunks(content: bytes) -> Iterator[bytes]:
    for offset in range(0, len(content), _CHUNK_BYTES):
        yield content[offset : offset + _CHUNK_BYTES]
