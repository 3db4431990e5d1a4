"""The graph network of `learned-2`.

Every station runs the same layers. Between two layers it sends a *message*, which is its first few
units, and hears the mean message of each of its relations.
"""

from collections.abc import Mapping

import numpy as np

from bikeshare_env.arrays import Floats
from bikeshare_env.policies.learned.beam.inputs import INPUTS, Sight
from bikeshare_env.policies.learned.beam.links import RELATIONS
from bikeshare_env.policies.learned.beam.worths import OUTPUTS

MESSAGE = 12  # Units
ROUNDS = 2
# Further inputs, the same at every station: what hindsight was to assume. These are usual values.
ASSUMED = {
    "visit_rate": 0.7,
    "discount_hours": 50.0,
    "needy": 0.025,
    "made_share": 0.7,
    "waste": 0.25,
}


def layer_sizes(width: int) -> dict[str, tuple[int, int]]:
    """Each layer's inputs and outputs. A width of 0 is no network."""
    heard = width + min(MESSAGE, width) * len(RELATIONS)
    sizes = [(len(INPUTS) + len(ASSUMED), width), *[(heard, width)] * ROUNDS, (width, len(OUTPUTS))]
    return {str(number): size for number, size in enumerate(sizes)} if width else {}


def assumed_inputs(settings: Mapping[str, float]) -> Floats:
    """(ASSUMED,)"""
    return np.log([settings[name] / usual for name, usual in ASSUMED.items()], dtype=np.float32)


def assuming(arrays: Mapping[str, Floats], settings: Mapping[str, float]) -> dict[str, Floats]:
    """The arrays that `outputs` takes, in which those further inputs are part of the first bias."""
    weight, further = np.split(arrays["0.weight"], [len(INPUTS)], axis=1)
    bias = arrays["0.bias"] + further @ assumed_inputs(settings)
    return {**arrays, "0.weight": weight.copy(), "0.bias": bias}


def outputs(arrays: Mapping[str, Floats], sight: Sight) -> Floats:
    """(S, OUTPUTS). Each round adds to the units, and a layer reads only those above 0."""

    def layer(number: int, values: Floats) -> Floats:
        values = values @ arrays[f"{number}.weight"].T
        values += arrays[f"{number}.bias"]
        return values

    units = layer(0, sight.rows)
    for number in range(1, ROUNDS + 1):
        heard = sight.links.means(units[:, :MESSAGE]).reshape(len(units), -1)
        units += layer(number, np.concatenate([np.maximum(units, 0), heard], axis=1))
    return layer(ROUNDS + 1, np.maximum(units, 0))
