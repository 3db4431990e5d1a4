"""Saving a model's weights and optimisers, without pickle."""

from typing import Any

import torch

from bikeshare_env.arrays import Floats
from bikeshare_env.errors import InputError
from bikeshare_env.files import PathLike, read_arrays, write_arrays

FORMAT_VERSION = 1


def save_checkpoint(path: PathLike, model: Any, curve: list[dict[str, float]]) -> None:
    arrays: dict[str, Floats] = {}
    state = {"parameters": model.get_parameters(), "entropy": getattr(model, "log_ent_coef", None)}
    meta = {"steps": model.num_timesteps, "curve": curve, "state": _as_json(state, arrays)}
    write_arrays(path, "checkpoint", FORMAT_VERSION, meta, arrays)


def load_checkpoint(path: PathLike, model: Any) -> list[dict[str, float]]:
    """Put a checkpoint into a model of the same design, and return the learning curve so far."""
    header, arrays = read_arrays(path, "checkpoint", FORMAT_VERSION)
    try:
        state = _from_json(header["state"], arrays)
        model.set_parameters(state["parameters"])
        if state["entropy"] is not None:
            model.log_ent_coef.data.copy_(state["entropy"])
        model.num_timesteps = int(header["steps"])
        return list(header["curve"])
    except (KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"{path} does not fit this run: {error}") from error


def _as_json(value: Any, arrays: dict[str, Floats]) -> Any:
    """Move tensors into `arrays`. Dicts become pairs, as optimisers have numbers for keys."""
    if isinstance(value, torch.Tensor):
        name = str(len(arrays))
        arrays[name] = value.detach().numpy()
        return {"array": name}
    if isinstance(value, dict):
        return {"pairs": [[key, _as_json(part, arrays)] for key, part in value.items()]}
    return [_as_json(part, arrays) for part in value] if isinstance(value, list | tuple) else value


def _from_json(value: Any, arrays: dict[str, Floats]) -> Any:
    if isinstance(value, dict):
        if "array" in value:
            return torch.tensor(arrays[value["array"]])
        return {key: _from_json(part, arrays) for key, part in value["pairs"]}
    return [_from_json(part, arrays) for part in value] if isinstance(value, list) else value
