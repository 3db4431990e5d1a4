"""From paths to plain files: walks folders and unpacks archives into a temporary folder.

Formats are told by their first bytes. Members get names of our own, so no path inside an archive
is ever written to.
"""

import bz2
import gzip
import lzma
import os
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike
from bikeshare_env.limits import MAX_ARCHIVE_DEPTH, MAX_UNPACKED_BYTES

_COMPRESSED: dict[bytes, Callable[[Path], BufferedIOBase]] = {
    b"\x1f\x8b": gzip.GzipFile,
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
}
_UNPACK = "unpack it first"
_EXPORT = "export its table as CSV or Parquet"
# Kinds that are not opened, by a pattern for their first bytes, with what to do.
_UNOPENED = {
    rb"7z\xbc\xaf": ("a 7z archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd|[P-_]\x2a\x4d\x18": ("a Zstandard (zst) archive", _UNPACK),
    rb"\x04\x22\x4d\x18|\x02\x21\x4c\x18": ("an LZ4 archive", _UNPACK),
    rb"LZIP\x01|\x5d\x00\x00|\x89LZO": ("an lzip, lzma or lzop archive", _UNPACK),
    rb"\x1f\x9d": ("a Unix compress (.Z) archive", _UNPACK),
    rb"\xff\x06\x00\x00sNaPpY": ("a Snappy archive", _UNPACK),
    rb"MSCF\x00": ("a cabinet (cab) archive", _UNPACK),
    rb"PK\x07\x08": ("one part of a split zip archive", _UNPACK),
    rb"SQLite format 3": ("an SQLite database", _EXPORT),
    rb".{8}DUCK.\x00": ("a DuckDB database", _EXPORT),
    rb"ARROW1|FEA1": ("an Arrow (Feather) file", _EXPORT),
    rb"\x89HDF|CDF[\x01\x02\x05]": ("an HDF5 or NetCDF file", _EXPORT),
    rb"GRIB...[\x01\x02]": ("a GRIB file", _EXPORT),
    rb"RD[AX]\d\n|X\n\x00\x00": ("an R data file", _EXPORT),
    rb"\x80[\x02-\x05]": ("a Python pickle", _EXPORT),
    rb"Obj\x01": ("an Avro file", _EXPORT),
    rb"version https://git-lfs": ("a Git LFS pointer", "fetch the data with git lfs pull"),
}
_NOT_TABLES = (".npz", ".pdf", ".doc", ".docx", ".htm", ".html", ".png", ".jpg")
# RuntimeError is how zipfile refuses a password or a method of compression.
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    UnicodeError,
)


@dataclass(frozen=True)
class Source:
    """A file that is no archive. `named` is false if it was only found in a folder or archive."""

    label: str
    path: Path
    named: bool
    format: str  # "text", "parquet", "workbook" or "other"
    unopened: tuple[str, str] | None = None  # What an "other" file is, and what to do about it.

    @property
    def stem(self) -> str:
        return re.sub(r"(\.[a-z]\w{1,6})+$", "", Path(self.label).name.casefold())


@contextmanager
def unpacker() -> Iterator[Callable[[Iterable[PathLike]], list[Source]]]:
    """Yield a function from paths to sources, which last as long as the block."""
    with tempfile.TemporaryDirectory(prefix="bikeshare-") as folder:
        yield _Unpacker(Path(folder)).find


def _is_litter(name: str) -> bool:
    """Whether this is a hidden file, a macOS resource fork or a spreadsheet's lock file."""
    return name.startswith((".", "__MACOSX", "~$")) and name not in (".", "..")


def _walk(folder: Path) -> Iterator[Path]:
    seen = set()
    for parent, folders, files in os.walk(folder, onerror=_raise, followlinks=True):
        if (real := Path(parent).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not _is_litter(name))
        paths = (Path(parent, name) for name in sorted(files) if not _is_litter(name))
        yield from filter(Path.is_file, paths)


def _raise(error: OSError) -> None:
    raise error


class _Unpacker:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.files = 0
        self.bytes = 0

    def find(self, paths: Iterable[PathLike]) -> list[Source]:
        sources: list[Source] = []
        for given in paths:
            path = Path(given).expanduser()
            if path.is_dir():
                found = [s for file in _walk(path) for s in self.open(str(file), file, False, 0)]
            elif path.is_file():
                found = list(self.open(str(given), path, True, 0))
            elif path.exists():  # A pipe can be read only once.
                with path.open("rb") as pipe:
                    found = list(self.open(str(given), self.copy(str(given), pipe), True, 0))
            else:
                raise InputError(f"no such file or folder: {given}")
            if not found:
                raise InputError(f"{given} holds no files")
            sources += found
        return sources

    def open(self, label: str, path: Path, named: bool, depth: int) -> Iterator[Source]:
        with path.open("rb") as file:
            head = file.read(262)
        opener = next((o for magic, o in _COMPRESSED.items() if head.startswith(magic)), None)
        try:
            if label.casefold().endswith(_NOT_TABLES):
                yield Source(label, path, named, "other")
            elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                yield from self.open_zip(label, path, named, depth)
            elif head[257:] == b"ustar":
                yield from self.open_tar(label, path, depth)
            elif opener:
                self.check_depth(label, depth)
                with opener(path) as stream:
                    plain = self.copy(label, stream)
                yield from self.open(label, plain, named, depth + 1)
            elif magic := next((m for m in _UNOPENED if re.match(m, head, re.S)), None):
                yield Source(label, path, named, "other", _UNOPENED[magic])
            else:
                formats = {b"PAR1": "parquet", b"\xd0\xcf\x11\xe0": "workbook"}
                yield Source(label, path, named, formats.get(head[:4], "text"))
        except _DAMAGE as error:
            raise InputError(f"cannot unpack {label}, which may be damaged: {error}") from error

    def open_zip(self, label: str, path: Path, named: bool, depth: int) -> Iterator[Source]:
        with zipfile.ZipFile(path) as archive:
            members = sorted(archive.infolist(), key=lambda member: member.filename)
            self.check_size(label, sum(member.file_size for member in members))
            if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()):
                yield Source(label, path, named, "workbook")
                return
            self.check_depth(label, depth)
            for member in members:
                if not member.is_dir():
                    with archive.open(member) as stream:
                        yield from self.open_member(label, member.filename, stream, depth)

    def open_tar(self, label: str, path: Path, depth: int) -> Iterator[Source]:
        self.check_depth(label, depth)
        with tarfile.open(path, "r:") as archive:
            members = sorted(filter(tarfile.TarInfo.isfile, archive), key=lambda m: m.name)
            self.check_size(label, sum(member.size for member in members))
            for member in members:
                if stream := archive.extractfile(member):
                    yield from self.open_member(label, member.name, stream, depth)

    def open_member(self, label: str, name: str, stream: IO[bytes], depth: int) -> Iterator[Source]:
        if not any(map(_is_litter, PurePosixPath(name.replace("\\", "/")).parts)):
            label = f"{label}/{name}"
            yield from self.open(label, self.copy(label, stream), False, depth + 1)

    def copy(self, label: str, stream: IO[bytes] | BufferedIOBase) -> Path:
        self.files += 1
        path = self.folder / str(self.files)
        with path.open("wb") as file:
            while block := stream.read(1 << 20):
                self.check_size(label, len(block))
                self.bytes += file.write(block)
        return path

    def check_size(self, label: str, more: int) -> None:
        if self.bytes + more > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{label} is past the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB unpacked"
            )

    def check_depth(self, label: str, depth: int) -> None:
        if depth >= MAX_ARCHIVE_DEPTH:
            raise InputError(
                f"{label} is past the limit of archives nested {MAX_ARCHIVE_DEPTH} deep"
            )
