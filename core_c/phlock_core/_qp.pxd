from phlock_core._status cimport phlock_status

cdef extern from "phlock/qp.h" nogil:
    enum:
        PHLOCK_QP_MAX_VARIABLES

    ctypedef enum phlock_qp_result:
        PHLOCK_QP_SOLVED
        PHLOCK_QP_INFEASIBLE
        PHLOCK_QP_ITERATION_LIMIT
        PHLOCK_QP_NOT_FINITE

    ctypedef struct phlock_qp:
        size_t variables, rows, iterations

    phlock_status phlock_qp_init(
        phlock_qp *, size_t, size_t, const double *, const double *, const double *
    )
    phlock_qp_result phlock_qp_solve(
        phlock_qp *, const double *, const double *, const double *, size_t, double *
    )
