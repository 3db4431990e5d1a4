"""A text file with any line ends, as blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

from bikeshare_env.data.files.sources import Source
from bikeshare_env.data.files.words import plain
from bikeshare_env.data.log import Log
from bikeshare_env.data.overrides import ReadOptions
from bikeshare_env.errors import InputError

BLOCK_BYTES = 1 << 24
HEAD_BYTES = 1 << 16
LONGEST_LINE = 1 << 27  # A feed is often one line.


def blocks_of(source: Source, options: ReadOptions, log: Log) -> Iterator[bytes]:
    """Yield whole lines that end in LF. The first block is small."""
    with source.path.open("rb") as start:
        head = start.read(HEAD_BYTES // 8)
    encoding, errors = _unicode_form(head)
    with source.path.open(encoding=encoding, errors=errors) as file:
        texts = [file.read(HEAD_BYTES)]
        while texts[0]:
            for extra in range(9):  # Finish the line, and go on to one that leaves no quote open.
                texts.append(file.readline(LONGEST_LINE))
                if len(texts[-1]) == LONGEST_LINE:
                    raise InputError(f"{source.label} is not a table: it has no line ends")
                if extra and texts[-1].count('"') % 2 == 0:
                    break
            block = _as_utf8(texts, head, source.label, options, log)
            yield block if block.endswith(b"\n") else block + b"\n"
            # Pieces that fit the processor's cache are read twice as fast as a whole block.
            texts = [file.read(HEAD_BYTES) for _ in range(BLOCK_BYTES // HEAD_BYTES)]


# The rest is here only so that the files which release 1.1 read rightly still are: UTF-16, UTF-32,
# cp1252, UTF-8 with stray bytes or beside a code page, and a page that --column shows. Add no more.
_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp874 cp949 cp932 gb18030 cp950"


def _unicode_form(head: bytes) -> tuple[str, str]:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32", "replace"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16", "replace"
    for high_bytes, unmarked in ((head[1:64:2], "utf-16-le"), (head[:64:2], "utf-16-be")):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return unmarked, "replace"
    return "utf-8-sig", "surrogateescape"


def _as_utf8(texts: list[str], head: bytes, label: str, options: ReadOptions, log: Log) -> bytes:
    with suppress(UnicodeEncodeError):  # A byte that was not UTF-8 is now a surrogate.
        return b"".join(map(str.encode, texts))
    text = "".join(texts)
    wanted = [plain(header) for header in options.columns.values() if not header.isascii()]
    heads = {page: plain(head.decode(page, "ignore")) for page in ["utf-8", *_PAGES.split()]}
    shown = max(heads, key=lambda page: sum(header in heads[page] for header in wanted))
    if options.encoding or shown != "utf-8":
        return _read_as(options.encoding or shown, text).encode()
    log.note("text that is not UTF-8 was read as cp1252; --encoding names another")
    log.hints.append(f"{label} is not UTF-8, and --encoding names its code page")
    return re.sub("[\udc80-\udcff]+", lambda stray: _read_as("cp1252", stray[0]), text).encode()


def _read_as(page: str, text: str) -> str:
    return text.encode(errors="surrogateescape").decode(page, "replace")
