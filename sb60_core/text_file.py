"""Read a text file however it was saved, and numbers however they were typed."""

import codecs
import math
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from sb60_core.errors import InputError

MEGABYTE = 1_000_000
# The UTF-32 marks start with the UTF-16 ones, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_SPACES = re.compile("[\u00a0\u2007\u2009\u202f]")
_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # left over from a pasted code block
_FULL_WIDTH = {code + 0xFEE0: code for code in b"+,-.0123456789"}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ',.])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_EITHER_WAY = re.compile(r"[+\-−–]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class TextFile:
    """A decoded file, with lines that end in a line feed."""

    path: Path
    text: str
    notes: tuple[str, ...] = ()  # what had to be assumed

    def place(self, line: int) -> str:
        return f"{self.path}, line {line}"


def read_text(path: Path, max_bytes: int) -> TextFile:
    """A file that is not Unicode and declares no encoding is read as Windows-1252."""
    raw = read_bytes(path, max_bytes)
    if raw.startswith(_WORKBOOKS):
        raise InputError(f"{path}: this is a workbook or an archive, not text; save it as CSV")
    text, notes = _decode(path, raw)
    text = text.rstrip("\x00\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{path}, line {line}: this is not text (it holds {control[0]!r})")
    return TextFile(path, _FENCE.sub("", plain_spaces(text)), notes)


def plain_spaces(text: str) -> str:
    """`text` without invisible marks, and with one spelling of each space and letter."""
    return unicodedata.normalize("NFC", _SPACES.sub(" ", _INVISIBLE.sub("", text)))


def parse_number(text: str) -> float | None:
    """The finite number that `text` spells, if any. A lone comma or point is the decimal mark."""
    text = text.strip().translate(_FULL_WIDTH).replace("−", "-").replace("–", "-")
    if (grouped := _GROUPED.fullmatch(text)) and not may_be_thousands(text):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    if len(text) < 100 and _PLAIN_NUMBER.fullmatch(text) and math.isfinite(float(text)):
        return float(text)
    return None


def may_be_thousands(text: str) -> bool:
    """Whether the mark in `text` could as well group thousands, as in 2,500."""
    return bool(_EITHER_WAY.fullmatch(text.strip()))


def quoted(value: object) -> str:
    """A user's value for a message, cut short if it is long."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path}: the file is over the limit of {max_bytes / MEGABYTE:g} MB")
    return raw


def _decode(path: Path, raw: bytes) -> tuple[str, tuple[str, ...]]:
    if marked := marked_encoding(raw):
        return _decode_as(path, raw, marked), ()
    try:
        return raw.decode("utf-8"), ()
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
    declared = _XML_ENCODING.match(raw)
    if declared and not declared[1].lower().startswith(b"utf"):
        return _decode_as(path, raw, declared[1].decode()), ()
    # Code pages agree on digits and keywords, so a wrong guess can only misspell a name.
    note = (
        f"{path.name} is not UTF-8 (line {line}) and was read as Windows-1252. "
        "If a name looks wrong, save the file as UTF-8."
    )
    # Byte by byte, so that one pasted character does not garble the UTF-8 around it.
    return raw.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252), (note,)


def marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each Latin letter.
    even, odd = raw[0:200:2].count(0), raw[1:200:2].count(0)
    if max(even, odd) > len(raw[:200]) / 4 > min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_as(path: Path, raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except LookupError:
        raise InputError(f"{path}: unknown encoding '{encoding}'; save it as UTF-8") from None
    except UnicodeError as error:
        raise InputError(f"{path}: damaged, or not {encoding} ({error})") from None
