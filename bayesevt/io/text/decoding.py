"""Bytes to lines of text."""

import codecs
import re

from bayesevt.errors import EVTError
from bayesevt.io.table import Log, check_size

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # begins with the UTF-16 mark
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def text_lines(content: bytes | str, source: str, log: Log) -> list[str]:
    text = content if isinstance(content, str) else _decode(content, source, log)
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if not text or text.isspace():
        raise EVTError(f"{source} is empty. Check the export or download that made it.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\x00" in text or len(_CONTROL.findall(text[:4096])) > 4:
        raise EVTError(
            f"{source} holds binary data that is not text, Excel, Parquet or netCDF. "
            "Save the table as CSV."
        )
    check_size(source, rows=text.count("\n") - 1)
    return text.split("\n")


def _decode(content: bytes, source: str, log: Log) -> str:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if encoding is None and max(even, odd) > 0.35 * len(head) > 10 * min(even, odd):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise EVTError(
                f"{source} begins as {encoding.upper()} text but is damaged at byte "
                f"{error.start}. Save it again as CSV."
            ) from error
    log.note(
        "The file is not UTF-8, and was read as Windows-1252. In another code page the numbers "
        "are the same, but names may be misspelt."
    )
    return content.decode("cp1252", errors="replace")
