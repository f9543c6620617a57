"""Text files as blocks of whole lines, whatever their packing, encoding and line ends."""

import codecs
import gzip
import re
import zlib
from collections.abc import Callable, Iterator

from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.refusals import require_size
from gentwin.measurements.logs.formats.table import Source

# The first block is small because the header and the rate are read from it alone.
_HEAD_BYTES = 1 << 18
_BLOCK_BYTES = 1 << 22

_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Logs pack about tenfold. Far more than that is not a recording, and need not be unpacked to tell.
_MAX_PACKING = 200
_ALWAYS_UNPACKED_BYTES = 50_000_000
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp850"]
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")


def line_blocks(
    source: Source, start: int = 0, ending: Callable[[bytes], bytes] = bytes
) -> Iterator[bytes]:
    """Lines that each end in LF, in UTF-8 or the file's own code page.

    `ending` may trim the last block, which it gets as the file ends.
    """
    pieces = _narrowed(source, start)
    text = next(pieces)
    for piece in pieces:
        end = _line_start(text, len(text))
        end = _outside_quotes(text, end)
        if end:
            yield _with_line_feeds(text[:end])
        elif len(text) > _BLOCK_BYTES:
            raise InputError(
                f"{source.name} has a line longer than {_BLOCK_BYTES >> 20} MB, so it is not a "
                "table. Save the data as CSV, one row to a line."
            )
        text = text[end:] + piece
    if text:
        yield ending(_with_line_feeds(text)).removesuffix(b"\n") + b"\n"


def find_encoding(head: bytes, source: Source) -> str:
    """The encoding of the blocks. It shapes the headers only: digits are alike in all of them."""
    if _CONTROL_BYTES.search(head, 0, 512):
        raise InputError(
            f"{source.name} is neither text nor Parquet, COMTRADE, MATLAB, TDMS or Excel. "
            "Save the data as CSV."
        )
    try:
        head.decode("utf-8")
    except UnicodeDecodeError:
        return _find_code_page(head, source)
    return "utf-8"


def encoding_note(encoding: str) -> tuple[str, ...]:
    if encoding == "utf-8":
        return ()
    return (f"The text is not UTF-8; names are read in the code page {encoding}, a guess.",)


def _find_code_page(head: bytes, source: Source) -> str:
    headers = (source.time_header, *source.other_headers)
    telling = [header.strip().casefold() for header in headers if not header.isascii()]
    for code_page in _CODE_PAGES if telling else ():
        text = head.decode(code_page, "replace").casefold()
        if all(header in text for header in telling):
            return code_page

    # Digits tell nothing and would drown the few letters that do.
    words = dict.fromkeys(re.findall(rb"[^,;\t\n]*[\x80-\xff][^,;\t\n]*", head[:16384]))
    sample = b" ".join(words)
    runs = re.findall(rb"[\x80-\xff]+", sample)
    high = b"".join(runs)
    # Accents stand alone among ASCII letters, and other scripts come in runs.
    if 2 * sum(len(run) for run in runs if len(run) > 2) <= len(high):
        code_pages = ["cp1252", "cp1250", "cp1254", "cp850"]
    elif sum(byte >= 0xC0 for byte in high) > 0.9 * len(high):
        code_pages = ["cp1251", "cp1253"]
    else:
        code_pages = ["gbk", "cp932", "cp949", "cp866", "cp1251"]

    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=code_pages)
    best = matches.best()
    usual = any(code_pages[0] in match.could_be_from_charset for match in matches)
    return code_pages[0] if best is None or usual else best.encoding


def _line_start(text: bytes, at: int) -> int:
    after_lf = text.rfind(b"\n", 0, at) + 1
    # A CR at the very end may be the first half of a CRLF.
    return text.rfind(b"\r", after_lf, min(at, len(text) - 1)) + 1 or after_lf


def _outside_quotes(text: bytes, end: int) -> int:
    """Move a cut back to the start of a line whose quoted cell runs past it."""
    last_quote = text.rfind(b'"', 0, end)
    if last_quote < 0 or text.count(b'"', 0, end) % 2 == 0:
        return end
    return _line_start(text, last_quote) or end


def _with_line_feeds(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _narrowed(source: Source, start: int) -> Iterator[bytes]:
    """The file's bytes, with UTF-16 and UTF-32 turned into UTF-8."""
    pieces = _unpacked(source, start)
    head = next(pieces, b"")
    encoding = _wide_encoding(head)
    if encoding is None:
        yield head.removeprefix(codecs.BOM_UTF8)
        yield from pieces
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        yield decoder.decode(head).encode()
        for piece in pieces:
            yield decoder.decode(piece).encode()
        decoder.decode(b"", final=True)
    except UnicodeError:
        raise InputError(
            f"{source.name} starts as {encoding.upper()} text but is cut short or damaged. "
            "Export or copy it again."
        ) from None


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every digit.
    even, odd = head[0:4096:2], head[1:4096:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.05 * len(letters):
            return encoding
    return None


def _require_sane_size(source: Source, unpacked_bytes: int, packed_bytes: int) -> None:
    require_size(source, unpacked_bytes, unpacked=True)
    if unpacked_bytes > max(_ALWAYS_UNPACKED_BYTES, _MAX_PACKING * packed_bytes):
        raise InputError(
            f"{source.name} unpacks to over {_MAX_PACKING} times its size, which is the limit. "
            "If it is a log, unpack it first."
        )


def _unpacked(source: Source, start: int) -> Iterator[bytes]:
    try:
        with source.path.open("rb") as file:
            file.seek(start)
            stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            size = _HEAD_BYTES
            while piece := stream.read(size):
                _require_sane_size(source, stream.tell(), file.tell())
                yield piece
                size = _BLOCK_BYTES
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(
            f"{source.name} is a gzip file that is cut short or damaged. Pack or copy it again."
        ) from None
    except OSError as error:
        raise InputError(
            f"{source.name} cannot be read: {error.strerror}. Check the disk and copy it again."
        ) from None
