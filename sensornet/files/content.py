"""A file's bytes, and the encoding of its text."""

import codecs
import gzip
import io
import re

import charset_normalizer

from sensornet.files import limits
from sensornet.files.origin import Origin
from sensornet.support.words import composed

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")
_PADDING = r'(?<!\0)\0+(?=[,;|"\s])'  # after the text of a fixed-width cell
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f]")
_BINARY_SHARE = 0.02  # of control characters; a tenth of random bytes are such
_SAMPLE_BYTES = 4096


def read_bytes(origin: Origin) -> bytes:
    """The file's content, decompressed."""
    try:
        origin.check_size(origin.path.stat().st_size, limits.FILE_BYTES, "bytes")
        with origin.path.open("rb") as stream:
            content = stream.read(limits.FILE_BYTES)
    except OSError as error:
        raise origin.error(f"it cannot be opened ({error.strerror})", "Check the path") from error
    if content.startswith(b"\x1f\x8b"):
        with origin.parsing("gzip"), gzip.open(io.BytesIO(content)) as unpacked:
            content = unpacked.read(limits.FILE_BYTES + 1)
    spend_bytes(len(content), origin)
    return content


def spend_bytes(size: int, origin: Origin) -> None:
    origin.spend(size, limits.FILE_BYTES, "bytes after decompression")


def to_utf8(content: bytes, origin: Origin) -> bytes:
    """The same text in UTF-8, with plain line ends, composed accents and no byte-order marks."""
    head = content[:_SAMPLE_BYTES]
    encoding = origin.options.encoding or _evident_encoding(head)
    try:
        is_binary = _is_binary(head.decode(encoding or "latin-1", "replace"), origin)
        text = (
            "" if is_binary else content.decode(encoding) if encoding else _guess(content, origin)
        )
        # Old editors and loggers pad the end of a file with Ctrl-Z or zeros.
        content = composed(text).encode().rstrip(b"\x1a\0").replace(codecs.BOM_UTF8, b"")
    except (LookupError, ValueError) as error:
        remedy = f"Save it as UTF-8 text, or set {origin.key}.encoding"
        raise origin.error(f"it is not text in the encoding {encoding!r}", remedy) from error
    if is_binary:
        cause = "it holds binary data in a format that is not read"
        raise origin.error(cause, "Export it as CSV from the program that wrote it")
    content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in content and b"\0" in (content := re.sub(_PADDING.encode(), b"", content)):
        row = content.count(b"\n", 0, content.index(0)) + 1
        raise origin.error("the text is broken by zero bytes", "Delete the row", f"row {row}")
    return content


def _evident_encoding(head: bytes) -> str | None:
    for encoding, marks in _MARKS.items():
        if head.startswith(marks):
            return encoding
    for encoding in _WIDE:
        text = head.decode(encoding, "replace").rstrip("\0")
        if len(re.findall(r"[\t-~]", text)) > len(text) / 2:
            return encoding
    declared = _XML_DECLARATION.match(head)
    return declared[1].decode() if declared and declared[1][:3].lower() != b"utf" else None


def _is_binary(head: str, origin: Origin) -> bool:
    head = re.sub(_PADDING, "", head.rstrip("\0")).replace(origin.options.separator or " ", " ")
    # A logger that loses power leaves one run of zeros in its text.
    head = re.sub(r"(?<=\n)\0+", "", head, count=1)
    return len(_CONTROL.findall(head)) > _BINARY_SHARE * len(head)


def _guess(content: bytes, origin: Origin) -> str:
    """UTF-8, perhaps with a few stray bytes, or else the likeliest code page."""
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        start = content.rfind(b"\n", 0, error.start) + 1
    valid = content.decode(errors="ignore")
    if len(valid) - len(valid.encode("ascii", "ignore")) < len(content) - len(valid.encode()):
        encoding = _code_page(content[start : start + _SAMPLE_BYTES].rsplit(b"\n", 1)[0])
        origin.guessed(r"[^\0-\x7f]", encoding)
        return content.decode(encoding, "replace")
    text = content.decode(errors="surrogateescape")
    strays = {
        ord(stray): stray.encode(errors="surrogateescape").decode("cp1252", "replace")
        for stray in set(re.findall("[\udc80-\udcff]", text))
    }
    origin.guessed(f"[{''.join(strays.values())}]", "cp1252")
    return text.translate(strays)


def _code_page(sample: bytes) -> str:
    # A few accents among digits are too little for statistics, and most likely Western.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    guess = charset_normalizer.from_bytes(sample).best()
    return guess.encoding if guess else "cp1252"
