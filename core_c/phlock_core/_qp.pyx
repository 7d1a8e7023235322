# cython: auto_pickle=False
from phlock_core._status cimport require

cdef str RULE = (
    "a programme needs 1 to 12 variables, 1 to 64 rows, arrays of matching shapes, a positive "
    "definite Hessian, finite rows and no negative softness"
)


cdef class Qp:
    cdef phlock_qp qp

    def __cinit__(
        self,
        const double[:, ::1] hessian not None,
        const double[:, ::1] matrix not None,
        const double[::1] softness not None,
    ):
        cdef Py_ssize_t rows = matrix.shape[0], count = matrix.shape[1]
        if not (0 < count == hessian.shape[0] == hessian.shape[1] and 0 < rows == len(softness)):
            raise ValueError(RULE)
        require(
            phlock_qp_init(&self.qp, count, rows, &hessian[0, 0], &matrix[0, 0], &softness[0]), RULE
        )

    @property
    def iterations(self):
        return self.qp.iterations

    def solve(
        self,
        const double[::1] linear not None,
        const double[::1] lower not None,
        const double[::1] upper not None,
        size_t max_iterations=1000,
    ):
        cdef double solution[PHLOCK_QP_MAX_VARIABLES]
        if len(linear) != self.qp.variables or not len(lower) == len(upper) == self.qp.rows:
            raise ValueError(RULE)
        cdef phlock_qp_result result = phlock_qp_solve(
            &self.qp, &linear[0], &lower[0], &upper[0], max_iterations, solution
        )
        if result == PHLOCK_QP_INFEASIBLE:
            raise ArithmeticError("the hard rows contradict each other")
        if result == PHLOCK_QP_ITERATION_LIMIT:
            raise ArithmeticError("the iterations ran out")
        if result == PHLOCK_QP_NOT_FINITE:
            raise ArithmeticError("a vector is not finite")
        return [value for value in solution[: self.qp.variables]]
