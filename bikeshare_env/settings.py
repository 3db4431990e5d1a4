"""The base of every group of settings: immutable, typed, and intolerant of misspelt names."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from bikeshare_env.errors import InputError, unknown


class Settings(BaseModel):
    """A pydantic model whose errors are one `InputError` that names each bad setting."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True
    )

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            problems = "; ".join(map(self._explain, error.errors()))
            raise InputError(problems.replace("?; ", "? ")) from None

    @classmethod
    def _explain(cls, problem: Any) -> str:
        name = ".".join(map(str, problem["loc"]))
        if problem["type"] == "extra_forbidden":
            return unknown("setting", name, cls.model_fields)
        if problem["type"] == "missing":
            return f"the setting {name!r} is missing"
        if problem["type"] == "value_error":
            return f"{name}: {problem['ctx']['error']}".removeprefix(": ")
        message = problem["msg"].removeprefix("Input ")
        return f"{name} {message[0].lower()}{message[1:]}, not {problem['input']!r}"

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some settings changed, checked like a new one."""
        kept = {name: getattr(self, name) for name in type(self).model_fields}
        return type(self)(**kept | changes)
