"""Text files in any encoding and with any line ends, as blocks of UTF-8 lines."""

import codecs
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from bikeshare_env.data.files.sources import Source
from bikeshare_env.data.files.words import plain
from bikeshare_env.data.log import Log
from bikeshare_env.errors import InputError

BLOCK_BYTES = 1 << 24
HEAD_BYTES = 1 << 16
LONGEST_LINE_BYTES = 1 << 27  # A feed is often one line.

CODE_PAGES = (
    "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp874 cp949 cp932 gb18030 cp950"
)

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("bikeshare-cp1252", _as_cp1252)


@dataclass(frozen=True)
class TextFile:
    """Bytes that are not Unicode are read in `encoding`, or else as cp1252 with a note."""

    source: Source
    encoding: str | None
    log: Log

    def blocks(self) -> Iterator[bytes]:
        """Yield whole lines that end in LF or CRLF. The first block is small."""
        with self.source.path.open("rb") as file:
            head = file.read(HEAD_BYTES)
            wide = _wide_encoding(head)
            file.seek(len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0)
            decoder = codecs.getincrementaldecoder(wide)("replace") if wide else None
            size, rest = HEAD_BYTES, b""
            while block := file.read(size):
                if decoder:
                    block = decoder.decode(block).encode()
                end = _end_of_rows(block) if file.peek(1) else 0
                if end:
                    yield self._tidy(b"".join([rest, memoryview(block)[:end]]))
                    rest = b""
                rest, size = rest + block[end:], BLOCK_BYTES
                if len(rest) > LONGEST_LINE_BYTES:
                    raise InputError(f"{self.source.label} is not a table: it has no line ends")
            if rest:
                yield self._tidy(rest if rest.endswith(b"\n") else rest + b"\n")

    def read(self) -> str:
        return b"".join(self.blocks()).decode()

    def _tidy(self, block: bytes) -> bytes:
        try:
            if not block.isascii():
                block.decode()
        except UnicodeDecodeError:
            if self.encoding:
                block = block.decode(self.encoding, "replace").encode()
            else:
                block = block.decode("utf-8", "bikeshare-cp1252").encode()
                self.log.note("text that is not UTF-8 was read as cp1252; --encoding names another")
                self.log.hints.append(
                    f"{self.source.label} is not UTF-8, and --encoding names its code page"
                )
        if b"\r" in block:
            codes = np.frombuffer(block, np.uint8)
            if (codes.take(np.flatnonzero(codes == 13) + 1, mode="clip") != 10).any():
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return block


def is_unicode(source: Source) -> bool:
    head = _head(source)
    return bool(_wide_encoding(head)) or "\ufffd" not in head.decode(errors="replace")[:-1]


def _head(source: Source) -> bytes:
    with source.path.open("rb") as file:
        return file.read(HEAD_BYTES // 8)


def code_page_with(headers: Iterable[str], source: Source) -> str | None:
    """The first code page in which a file opens with the most of these headers, if with any."""
    wanted = [plain(header) for header in headers if not header.isascii()]
    if not wanted:
        return None
    head = _head(source)
    texts = {page: plain(head.decode(page, "ignore")) for page in ["utf-8", *CODE_PAGES.split()]}
    best = max(texts, key=lambda page: sum(header in texts[page] for header in wanted))
    return None if best == "utf-8" else best


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each Latin letter.
    for zeros, encoding in ((head[1:64:2], "utf-16-le"), (head[:64:2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return None


def _end_of_rows(block: bytes) -> int:
    """Where the last whole line ends, stepping back from a line break inside quotes."""
    mark = b"\n" if b"\n" in block else b"\r"
    last = end = block.rfind(mark) + 1
    for _ in range(8):
        start = block.rfind(mark, 0, max(end - 1, 0)) + 1
        if start and block.count(b'"', start, end) % 2 == 0:
            return end
        end = start
    return last
