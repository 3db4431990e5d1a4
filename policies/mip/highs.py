"""Stating a programme to HiGHS in blocks of variables and rows."""

from collections.abc import Mapping
from typing import Any, cast

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bikeshare_env.arrays import Floats, Ints

# A block of variables is the range of its columns. Its factor in a block of rows is a matrix, or
# the diagonal of one.
Terms = Mapping[range, Any]

# On programmes this small, branching reaches the optimum sooner than heuristics and cuts do.
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "parallel": "off",
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_lp_age_limit": 0,
    "mip_pool_age_limit": 0,
    "mip_pool_soft_limit": 1,
    "mip_pscost_minreliable": 0,
}


class Model:
    """A minimisation whose variables start at 0."""

    def __init__(self) -> None:
        self._columns: list[Floats] = []  # (3, size) the cost, the top, and whether whole
        self._limits: list[Floats] = []  # (2, size)
        self._entries: list[tuple[Any, Any, Any]] = []
        self._width = self._height = 0

    def variables(
        self, size: int, top: ArrayLike, cost: ArrayLike = 0, integer: bool = False
    ) -> range:
        self._columns.append(np.array([np.full(size, one, float) for one in (cost, top, integer)]))
        self._width += size
        return range(self._width - size, self._width)

    def at_most(self, terms: Terms, limit: ArrayLike) -> None:
        self._add_rows(terms, -np.inf, limit)

    def equal(self, terms: Terms, value: ArrayLike) -> None:
        self._add_rows(terms, value, value)

    def solve(self, nodes: int, gap: float, baseline: float) -> tuple[Floats, float]:
        """The best values found and their objective. The gap is a share of the gain on `baseline`.

        No limit is by the clock, so a problem always gets the same answer. With none found, the
        values are 0 and the objective is the baseline.
        """
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csc_array((values, (rows, columns)), (self._height, self._width))
        matrix.eliminate_zeros()
        cost, top, integer = np.hstack(self._columns)
        problem = highspy.HighsLp()
        problem.num_row_, problem.num_col_ = matrix.shape
        problem.col_cost_ = cost
        problem.offset_ = -baseline
        problem.col_lower_, problem.col_upper_ = np.zeros(self._width), top
        problem.row_lower_, problem.row_upper_ = np.hstack(self._limits)
        problem.integrality_ = [highspy.HighsVarType(int(one)) for one in integer]
        stated = problem.a_matrix_
        stated.start_, stated.index_, stated.value_ = matrix.indptr, matrix.indices, matrix.data
        solver = highspy.Highs()
        for name, value in (_OPTIONS | {"mip_max_nodes": nodes, "mip_rel_gap": gap}).items():
            solver.setOptionValue(name, value)
        solver.passModel(problem)
        solver.run()
        solution = solver.getSolution()
        if not solution.value_valid:
            return np.zeros(self._width), baseline
        return np.array(solution.col_value), solver.getObjectiveValue() + baseline

    def _add_rows(self, terms: Terms, low: ArrayLike, high: ArrayLike) -> None:
        for block, factor in terms.items():
            rows: Ints
            columns: Ints
            if sparse.issparse(factor):
                matrix = cast(sparse.csr_array, factor).tocoo()
                size = matrix.shape[0]
                values = matrix.data
                rows, columns = matrix.row, matrix.col
            else:
                size = len(block)
                values = np.full(size, factor)
                rows = columns = np.arange(size)
            self._entries.append((values, rows + self._height, columns + block.start))
        self._limits.append(np.array([np.full(size, one, float) for one in (low, high)]))
        self._height += size
