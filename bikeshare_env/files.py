"""Writing files whole or not at all, and the versioned, pickle-free array file."""

import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from bikeshare_env.errors import InputError, check_version
from bikeshare_env.limits import MAX_UNPACKED_BYTES

PathLike = str | os.PathLike[str]

# What zipfile, zlib and NumPy raise between them on a file with damaged bytes.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    MemoryError,
    OSError,
    RuntimeError,
    SyntaxError,
    TokenError,
    TypeError,
    ValueError,
)


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a binary file that replaces `path` only if the block finishes."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        ours = error.filename is None or Path(str(error.filename)) in (partial, *path.parents)
        if ours and error.errno:  # The user knows nothing of the temporary name.
            raise type(error)(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The system frees the lock when its process ends."""
    from filelock import FileLock, Timeout

    folder.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(folder / ".lock").acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"another run is writing to {folder}: let it end, or choose another folder"
        ) from None
    with held:
        yield


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with atomic_write(path) as file:
        file.write(text.encode())


def write_arrays(
    path: PathLike, kind: str, version: int, meta: Mapping[str, Any], arrays: Mapping[str, Any]
) -> None:
    """Write an .npz of `arrays`, with a JSON header that holds `meta`, the kind and the version."""
    header = json.dumps({"format": f"bikeshare-env {kind}", "version": version, **meta})
    # NumPy's own writer compresses so hard that it would take a quarter of a large fit's time.
    with (
        atomic_write(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, array in {"header": header, **arrays}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.lib.format.write_array(entry, np.asarray(array), allow_pickle=False)


def read_arrays(
    path: PathLike, kind: str, version: int
) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    """Return the header and arrays of a `kind` file in format `version` or an earlier one."""
    with Path(path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise ValueError(f"it unpacks to over {MAX_UNPACKED_BYTES // 10**9} GB")
                if "header.npy" not in archive.namelist():
                    raise ValueError("it has no header")
                arrays = {
                    name.removesuffix(".npy"): np.lib.format.read_array(archive.open(name))
                    for name in archive.namelist()
                }
            header = json.loads(str(arrays.pop("header")))
            found = header["format"]
            found_version = int(header["version"])
        except _DAMAGE as error:
            raise InputError(f"{path} is damaged or is not a {kind} file: {error}") from error
    if found != f"bikeshare-env {kind}":
        raise InputError(f"{path} is not a {kind} file: its format is {found!r}")
    check_version(path, f"{kind} format", found_version, range(1, version + 1))
    return header, arrays


def is_array_file(path: PathLike) -> bool:
    """Whether `write_arrays` made this file, whatever its name."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "header.npy" in archive.namelist()
    except _DAMAGE:
        return False
