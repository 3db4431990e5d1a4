"""Working space on a kernel's own stack, which costs nothing to get and stays in the cache."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable
from numpy.typing import DTypeLike


def stack_array(size: int, dtype: DTypeLike) -> Callable[[], Any]:
    """Return a function by which a kernel gets an unset (size,) array. It must not return that."""
    kind = types.Array(from_dtype(np.dtype(dtype)), 1, "C")
    itemsize = np.dtype(dtype).itemsize

    def new() -> Any:
        return np.empty(size, dtype)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_data_type(kind.dtype), size)
        data.align = 8
        count, stride = (context.get_constant(types.intp, one) for one in (size, itemsize))
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array, data=data, shape=[count], strides=[stride], itemsize=stride, meminfo=None
        )
        return array._getvalue()

    type_callable(new)(lambda _: lambda: kind)
    lower_builtin(new)(lower)
    return new
