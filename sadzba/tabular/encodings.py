"""A text file's encoding: by its byte-order mark, else UTF-8 if it can be, else cp1250."""

import codecs
import re
from collections.abc import Iterator

from sadzba.common.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Not č, whose two bytes are the ÄŤ of PÄŤ in cp1250.
_UTF8_LETTER = re.compile("|".join("áäéěíóôöúüýďľňřšťžÁČĽŠÚŽ").encode())
_UTF8_PAIR = re.compile(rb"[\xc3-\xc5][\x80-\xbf]")
_PIECE = 2**24


def as_utf8(name: str, content: bytes) -> bytes:
    """A large file is never held as a string, nor copied if it is UTF-8 already."""
    marked = next((it for mark, it in _MARKS.items() if content.startswith(mark)), None)
    if not marked and b"\0" in content[:4]:
        marked = "utf-16-le" if content[1:2] == b"\0" else "utf-16-be"
    encoding = marked or "utf-8"
    if (at := _fault_at(content, encoding)) is not None:
        began_as_utf8 = len(_UTF8_PAIR.findall(content, 0, at)) > 1
        mixed = marked or began_as_utf8 or _UTF8_LETTER.search(content)
        if mixed or _fault_at(content, encoding := "cp1250") is not None:
            line = content.count(b"\n", 0, at) + 1
            raise InputError(
                f"{name}, row {line}: the text's encoding is mixed or unknown. Save it as UTF-8."
            )
    if encoding != "utf-8":
        content = b"".join(it.encode() for it in codecs.iterdecode(_pieces(content), encoding))
    if b"\0" in content:
        raise InputError(f"{name}: this is no text table. Save it as CSV or XLSX.")
    return content


def _fault_at(content: bytes, encoding: str) -> int | None:
    decoder, done = codecs.getincrementaldecoder(encoding)(), 0
    for piece in _pieces(content):
        try:
            decoder.decode(piece, done + len(piece) == len(content))
        except UnicodeError as error:
            return done + getattr(error, "start", 0)
        done += len(piece)
    return None


def _pieces(content: bytes) -> Iterator[bytes]:
    return (content[at : at + _PIECE] for at in range(0, len(content), _PIECE))
