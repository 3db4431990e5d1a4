"""The error that a user's mistake raises, and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib.util import find_spec
from numbers import Integral
from typing import cast


class InputError(ValueError):
    """A bad file, setting or action. The message names the cause and needs no traceback."""


class UnexpectedKeywordError(InputError, TypeError):
    """Also a TypeError, worded as Python's own, since TorchRL tries keywords and looks for that."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not a known `kind`, with the nearest spelling or else all the choices."""
    choices = list(known)
    if close := get_close_matches(name, choices, n=1):
        return f"unknown {kind} {name!r}; did you mean {close[0]!r}?"
    hint = f"choose from {', '.join(choices)}" if choices else "there are none"
    return f"unknown {kind} {name!r}; {hint}"


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """Return `value` as an int, or say why it will not do for `name`."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if whole and low <= (number := int(cast(Integral, value))) and (high is None or number <= high):
        return number
    limit = "up" if high is None else f"to {high:,}"
    raise InputError(f"{name} must be a whole number from {low} {limit}, not {value!r}")


def check_version(source: object, what: str, found: object, known: Iterable[object]) -> None:
    """Refuse a stored file whose version of `what`, such as "card format", is not a known one."""
    if found not in (versions := list(known)):
        raise InputError(
            f"{source} has {what} version {found!r}, but this release reads up to "
            f"version {versions[-1]!r}: upgrade bikeshare-env"
        )


def require_extra(extra: str, *modules: str) -> None:
    """Raise ModuleNotFoundError, saying what to install, unless all `modules` are present."""
    for module in modules:
        if find_spec(module) is None:
            raise ModuleNotFoundError(
                f"{module} is missing: install the {extra!r} extra, with "
                f"pip install 'bikeshare-env[{extra}]'",
                name=module,
            )
