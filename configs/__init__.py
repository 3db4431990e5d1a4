"""Reading TOML configs: a user's by path, and those that ship with the package by name."""

import codecs
import os
import tomllib
from pathlib import Path
from typing import Any

from bikeshare_env.errors import InputError, check_version, unknown
from bikeshare_env.files import PathLike

__all__ = ["find_config", "read_config"]

FORMAT_VERSION = 1
_FORMER_NAMES = {"learned": "ppo"}  # A config's released name goes on working.


def find_config(name_or_path: PathLike) -> Path:
    """Return the file at that path, or else the shipped config of that name, `.toml` optional."""
    text = os.fspath(name_or_path)
    path = Path(text).expanduser()
    if path.is_file():
        return path
    shipped = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.toml"))}
    name = text.removesuffix(".toml")
    name = _FORMER_NAMES.get(name, name)
    if name in shipped:
        return shipped[name]
    if path.is_dir():
        raise InputError(f"{text} is a folder, not a config file")
    if Path(f"{path}.toml").is_file():
        raise InputError(f"no such config file: {text}; did you mean {text}.toml?")
    raise InputError(f"no such config file, and {unknown('built-in config', text, shipped)}")


def read_config(name_or_path: PathLike) -> dict[str, Any]:
    """Return a config's settings. Its optional `format_version` is checked and left out."""
    path = find_config(name_or_path)
    raw = path.read_bytes()
    # TOML is UTF-8. This line is here only because release 1.1 also read UTF-16 with a mark.
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        settings = tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8 text; save it as UTF-8") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    version = settings.pop("format_version", FORMAT_VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"{path}: format_version is a whole number from 1 up, not {version!r}")
    check_version(path, "config format", version, [FORMAT_VERSION])
    return settings
