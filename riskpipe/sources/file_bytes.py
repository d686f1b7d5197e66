"""From a path to the bytes of a table: unpacked, within the limits and, if text, in UTF-8."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from riskpipe.errors import InputError
from riskpipe.notes import Note
from riskpipe.sources.limits import MAX_BYTES, check_size
from riskpipe.sources.vocabulary import Terms, is_heading
from riskpipe.wording import listed, option, quote

ZIP, GZIP, PARQUET, XLS = b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0"

_BLOCK = 1 << 24
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "iso8859-15", "mac-roman", "cp850", "cp932", "gbk")
_OTHER_FORMATS = {
    rb"%PDF": "a PDF document",
    rb"(?i)\s*<(!doctype|html|\?xml|table|head|body)": "a web page or XML",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x1f\x8b": "in an unsupported archive",
    rb"version https://git-lfs": "a Git LFS pointer, and not the data",
}


def unpacked(path: Path) -> bytes:
    """The file's bytes, out of gzip or a zip archive of one file. A workbook stays packed."""
    try:
        check_size(path.name, path.stat().st_size)
        with path.open("rb") as stream:  # a pipe does not tell its size
            content = stream.read() if path.is_file() else _read_within_limit(stream, path.name)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the name and the folder") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        if content.startswith(GZIP):
            content = _gunzip(content, path.name)
        return _unzip(content, path.name) if content.startswith(ZIP) else content
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile):
        raise InputError(f"{path.name} is damaged, cut short or encrypted; save or fetch it again") from None


def _read_within_limit(stream: IO[bytes] | gzip.GzipFile, name: str) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        content.write(block)
        check_size(name, content.tell())
    return content.getvalue()


def _gunzip(packed: bytes, name: str) -> bytes:
    # The length that gzip records can be false, so a file that could pass the limit (deflate packs at best
    # 1,032 to 1) is measured before any of it is kept.
    if len(packed) * 1032 > MAX_BYTES:
        size = 0
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            while block := stream.read(_BLOCK):
                check_size(name, size := size + len(block))
    with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
        return _read_within_limit(stream, name)


def _unzip(packed: bytes, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        # zipfile never unpacks more than a member declares.
        check_size(name, sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        if "[Content_Types].xml" in names or "mimetype" in names:
            return packed
        files = [item for item in names if item[-1:] != "/" and not PurePosixPath(item).name.startswith(".")]
        if len(files) != 1:
            held = listed(map(quote, files)) or "nothing"
            raise InputError(f"{name} holds {held}; unpack the file to read")
        with archive.open(files[0]) as stream:
            content = _read_within_limit(stream, name)
    if content.startswith(ZIP):
        with zipfile.ZipFile(io.BytesIO(content)) as inner:
            check_size(name, sum(member.file_size for member in inner.infolist()))
    return content


def decoded(content: bytes, name: str, encoding: str | None, known: Terms) -> tuple[bytes, str, list[Note]]:
    """The text in UTF-8 with plain line ends, the encoding that it was in, and a note if that is in doubt."""
    _refuse_other_formats(content, name)
    notes = []
    encoding = encoding or _evident_encoding(content)
    if encoding is None:
        encoding = max(_CODE_PAGES, key=lambda page: _plausibility(content[:20_000], page, known))
        remedy = f"If letters in names look wrong, give {option('encoding')}."
        message = f"{name} is not in UTF-8 and was read as {encoding}. {remedy}"
        notes.append(Note("encoding_assumed", "warning", name, message))
    try:
        if not (encoding == "utf-8" and content.isascii()):
            content = content.decode(encoding).replace("\ufeff", "").encode()
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{name}, line {line}: this is not {encoding} text; give the right {option('encoding')}, "
            "or save the file as UTF-8"
        ) from None
    content = content.rstrip(b"\0\x1a")
    if b"\0" in content:
        raise InputError(f"{name} is not text, or is damaged; save it as CSV, .xlsx or Parquet")
    _refuse_other_formats(content, name)
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content, encoding, notes


def _refuse_other_formats(content: bytes, name: str) -> None:
    for start, what in _OTHER_FORMATS.items():
        if re.match(start, content[:200]):
            raise InputError(f"{name} is {what}; save the table as CSV, .xlsx or Parquet")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    if content.isascii():
        return "utf-8"
    # A code page hardly ever forms valid sequences, so a file with many is UTF-8, perhaps with a bad byte.
    text = content.decode(errors="replace")
    bad = text.count("\ufffd") - content.count("\ufffd".encode())
    return "utf-8" if bad * 4 <= len(text) - len(text.encode("ascii", errors="ignore")) - bad else None


def _plausibility(head: bytes, page: str, known: Terms) -> tuple[bool, int, bool, int]:
    """Ranks a code page by the headings, and the signs beside numbers, that it makes legible."""
    text = head.decode(page, errors="replace")[:-1]
    cells = {cell.strip('" ') for cell in re.split(r"[,;\t|\r\n]", text) if not cell.isascii()}
    legible = [cell for cell in cells if re.fullmatch(r"(?:\w|[ .()/%-])+", cell) and is_heading(cell, known)]
    accented = sum(not is_heading(re.sub(r"[^ -~]", "x", cell), known) for cell in legible)
    signs = len(re.findall(r"[€£] ?\d|\d[ \xa0]?(?:€|zł|Kč)|\d\xa0\d", text))
    is_garbled = bool(re.search(r"[\xa1-\u024f]{5}", text))  # as another alphabet is in a Latin page
    return "\ufffd" not in text, accented, not is_garbled, signs
