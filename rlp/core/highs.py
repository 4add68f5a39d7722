"""The HiGHS back end: one-off MIPs, and LPs that stay alive between solves."""

import math
from typing import Any

import highspy
import numpy as np

from rlp.core.errors import CheckError
from rlp.core.instance import Array
from rlp.core.limits import Limits
from rlp.core.linear import MIP_GAP, Program, Solution

Status = highspy.HighsModelStatus
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)  # our programs are all bounded
STOPPED = (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit, Status.kIterationLimit)


def solve_mip(
    program: Program,
    limits: Limits,
    gap: float = MIP_GAP,
    cutoff: float = math.inf,
    start: Array | None = None,
    **options: Any,
) -> Solution:
    """Solve until the gap closes, the bound reaches ``cutoff`` or the limits are spent."""
    if limits.expired():
        return Solution()
    highs = _load(program, program.integer)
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

    def __init__(self, program: Program, basis: Any = None) -> None:
        self._highs = _load(program, np.zeros_like(program.integer))
        if basis is not None:
            self._highs.setBasis(basis)

    @property
    def basis(self) -> Any:
        return self._highs.getBasis()

    def solve(self, limits: Limits) -> Solution:
        if limits.expired():
            return Solution()
        # The solver's clock runs on over all its solves.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + limits.remaining())
        status = _run(self._highs)
        if status != Status.kOptimal:
            return Solution(bound=math.inf if status in INFEASIBLE else -math.inf)
        found, value = self._highs.getSolution(), self._highs.getObjectiveValue()
        return Solution(np.array(found.col_value), value, value, np.array(found.row_dual))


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
        if status in (Status.kOptimal, *INFEASIBLE, *STOPPED):
            return status
        highs.clearSolver()  # a warm start can end in numerical trouble that a cold one avoids
    raise CheckError(f"HiGHS failed: {highs.modelStatusToString(status)}")
