"""A step's offers: a table of prices, or the two numbers a station from which they follow."""

from typing import NamedTuple

import numpy as np

from bikeshare_env.arrays import Floats, Ints
from bikeshare_env.jit import inner_kernel

OWN, UNPAID = 0, 1


class Offers(NamedTuple):
    """Attributes:
    prices: (S, K) float32 pounds. If `signalled`, it is (1, K) working space.
    positive: may be False when no price is, which saves looking at them.
    signalled: whether the prices follow from `signals`, which is otherwise never read.
    signals: (2, S) each station's own signal, and that of where its riders would dock unpaid.
        Riders reach few stations in a step, so the others' prices are never worked out.
    traced: whether to tally where payouts send bikes, which only the view by station needs.
    """

    prices: Floats
    positive: bool
    signalled: bool
    signals: Floats
    traced: bool


@inner_kernel
def price_row(offers: Offers, neighbours: Ints, max_price: float, here: int) -> int:
    """The row of `offers.prices` that holds what a rider is offered at a station."""
    if not offers.signalled:
        return int(np.int64(here))
    price_signals(offers.signals, neighbours, max_price, here, offers.prices[0])
    return 0


@inner_kernel
def price_signals(
    signals: Floats, neighbours: Ints, max_price: float, here: int, prices: Floats
) -> None:
    """Set one station's (K,) prices to `max_price` times half the rise in signal."""
    half_price = np.float32(max_price / 2)
    unpaid = signals[UNPAID, here]
    for k in range(len(prices)):
        rise = signals[OWN, np.uint32(neighbours[here, k])] - unpaid
        prices[k] = max(rise, np.float32(0)) * half_price
