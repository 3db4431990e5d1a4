"""The error that a user's mistake raises, and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib.util import find_spec


class InputError(ValueError):
    """A bad file, setting or action. The message names the cause and needs no traceback."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not a known `kind`, with the nearest spelling or else all the choices."""
    choices = list(known)
    if close := get_close_matches(name, choices, n=1):
        return f"unknown {kind} {name!r}; did you mean {close[0]!r}?"
    hint = f"choose from {', '.join(choices)}" if choices else "there are none"
    return f"unknown {kind} {name!r}; {hint}"


def require_extra(extra: str, *modules: str) -> None:
    """Raise ModuleNotFoundError, saying what to install, unless all `modules` are present."""
    for module in modules:
        if find_spec(module) is None:
            raise ModuleNotFoundError(
                f"{module} is missing: install the {extra!r} extra, with "
                f"pip install '.[{extra}]' in a checkout of bikeshare-env",
                name=module,
            )
