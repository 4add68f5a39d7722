"""The HiGHS back end: one-off MIPs, and LPs that stay alive between solves."""

import math
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rlp.core.errors import CheckError
from rlp.core.instance import Array
from rlp.core.limits import Limits
from rlp.core.linear import MIP_GAP, Program, Solution

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)  # our programs are all bounded
STOPPED = (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit, Status.kIterationLimit)
COSTLY = (
    "mip_allow_restart",
    *(
        f"mip_heuristic_run_{name}"
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    ),
)
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4


def solve_mip(
    program: Program,
    limits: Limits,
    gap: float = MIP_GAP,
    cutoff: float = math.inf,
    start: Array | None = None,
    lean: bool = False,
) -> Solution:
    """Solve until the gap closes, the bound reaches ``cutoff`` or the limits are spent.

    ``lean`` suits a small model: branching settles it before heuristics and restarts would pay.
    """
    if limits.expired():
        return Solution()
    highs = _load(program, program.integer)
    options: dict[str, Any] = dict.fromkeys(COSTLY if lean else (), False)
    options |= {"mip_rel_gap": gap, "mip_abs_gap": 1e-9, "random_seed": limits.seed}
    options |= {"mip_feasibility_tolerance": 1e-7, "time_limit": limits.remaining()}
    if limits.iterations is not None:
        options["mip_max_nodes"] = limits.iterations
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

    def stop_early(event: Any) -> None:
        has_plan = event.data_out.mip_primal_bound < math.inf
        if limits.expired(has_plan) or event.data_out.mip_dual_bound >= cutoff:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(stop_early)
    if _run(highs) in INFEASIBLE:
        return Solution(bound=math.inf)
    info = highs.getInfo()
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Solution(bound=info.mip_dual_bound)
    values = np.array(highs.getSolution().col_value)
    return Solution(values, info.objective_function_value, info.mip_dual_bound)


class Relaxation:
    """The LP relaxation of a program. Each solve starts from the basis of the one before."""

    def __init__(self, program: Program, basis: Any = None, lean: bool = False) -> None:
        """``lean`` suits a tiny LP whose origin is feasible."""
        self._highs = _load(program, np.zeros_like(program.integer))
        if lean:
            self._highs.setOptionValue("presolve", "off")
            self._highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        if basis is not None:
            self._highs.setBasis(basis)

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    @basis.setter
    def basis(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    def solve(self, limits: Limits, cutoff: float = math.inf) -> Solution:
        """Without values if the time ran out, or the bound reached ``cutoff``."""
        if limits.expired():
            return Solution()
        self._highs.setOptionValue("objective_bound", cutoff)
        # The solver's clock runs on over all its solves.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + limits.remaining())
        status = _run(self._highs)
        self._highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX)
        if status == Status.kObjectiveBound:
            return Solution(bound=cutoff)
        if status != Status.kOptimal:
            return Solution(bound=math.inf if status in INFEASIBLE else -math.inf)
        found, value = self._highs.getSolution(), self._highs.getObjectiveValue()
        duals = np.array(found.row_dual), np.array(found.col_dual)
        return Solution(np.array(found.col_value), value, value, *duals)

    def set_bounds(self, columns: Array, lower: ArrayLike, upper: ArrayLike) -> None:
        places, low, high = (a.ravel() for a in np.broadcast_arrays(columns, lower, upper))
        self._highs.changeColsBounds(len(places), places, low.astype(float), high.astype(float))

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def set_costs(self, columns: Array, costs: Array) -> None:
        self._highs.changeColsCost(columns.size, columns.ravel(), costs.ravel().astype(float))

    def add_columns(self, costs: ArrayLike, entries: sparse.csc_array) -> None:
        """New variables that are not negative and have no upper bound."""
        count = entries.shape[1]
        bounds = np.zeros(count), np.full(count, np.inf)
        matrix = entries.nnz, entries.indptr, entries.indices, entries.data
        self._highs.addCols(count, np.asarray(costs, dtype=float), *bounds, *matrix)
        self._highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)  # the basis stays feasible

    def delete_columns(self, columns: Array) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def add_empty_rows(self, count: int, upper: float) -> None:
        """For columns to fill in."""
        sides, starts = (np.full(count, -np.inf), np.full(count, upper)), np.zeros(count, np.int32)
        self._highs.addRows(count, *sides, 0, starts, starts[:0], np.zeros(0))

    def add_row(self, entries: Array, lower: float) -> None:
        columns = np.flatnonzero(entries)
        self._highs.addRow(lower, np.inf, len(columns), columns, entries[columns].astype(float))

    def program(self) -> Program:
        """A copy of the LP as it stands, with no variable marked integer."""
        self._highs.ensureColwise()
        lp = self._highs.getLp()
        entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
        matrix = sparse.csc_array(entries, shape=(lp.num_row_, lp.num_col_)).tocsr()
        columns = (np.array(a) for a in (lp.col_cost_, lp.col_lower_, lp.col_upper_))
        cost, lower, upper = columns
        sides = np.array(lp.row_lower_), np.array(lp.row_upper_)
        return Program(cost, lower, upper, np.zeros(len(cost), bool), matrix, *sides, lp.offset_)


def _load(program: Program, integer: Array) -> Any:
    highs, matrix = highspy.Highs(), program.matrix
    highs.setOptionValue("output_flag", False)
    status = highs.passModel(
        *(matrix.shape[1], matrix.shape[0], matrix.nnz),
        *(highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize, program.offset),
        *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
        *(matrix.indptr, matrix.indices, matrix.data, integer.astype(np.int32)),
    )
    if status == highspy.HighsStatus.kError:
        raise CheckError("HiGHS refused the model; try units that make the largest figures smaller")
    return highs


def _run(highs: Any) -> Any:
    for _ in range(2):
        highs.run()
        status = highs.getModelStatus()
        if status in (Status.kOptimal, Status.kObjectiveBound, *INFEASIBLE, *STOPPED):
            return status
        highs.clearSolver()  # a warm start can end in numerical trouble that a cold one avoids
    raise CheckError(f"HiGHS failed: {highs.modelStatusToString(status)}")
