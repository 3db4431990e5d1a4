"""What is known of a customer before she reaches her station."""

import numpy as np

from bikeshare_env.jit.stack import stack_array

CUSTOMER = np.dtype(
    [
        ("key", "u8"),  # Follows from her minute and her place in it, and decides all else.
        ("minute", "i4"),  # When she comes, since the episode began
        ("origin", "i4"),
        ("there", "i4"),
        ("minutes", "i4"),  # Of the ride
        ("electric", "i4"),  # The kind of bike that she really rode. Unset unless she is replayed.
        ("other", "i4"),  # Working space for her trip the other way
    ]
)

# What is drawn from a customer's key, whose own bits choose her origin.
DESTINATION, COST, WALK, FAULT, PAIRING, OTHER_SPELL, OTHER_SLICE, OTHER_MINUTE = range(8)
JOINED, COMPANION, REFUSAL, TASTE = range(8, 12)

LOT_SIZE = 128  # Customers who are drawn together
new_lot = stack_array(LOT_SIZE, CUSTOMER)
new_customer = stack_array(1, CUSTOMER)
