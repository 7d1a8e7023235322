/* A small dense quadratic programme whose matrices are fixed and whose vectors change:
 *
 *     minimise  x'Hx / 2 + f'x + sum of excess[i]^2 / (2 softness[i])
 *     where     lower <= A x <= upper
 *
 * A row of softness zero is hard. Any other may leave its bounds by `excess`, at the price above.
 *
 * The method is the dual active-set one of Arnstrom, Bemporad and Axehill (2022): with H = LL' and
 * w = L'x + inv(L) f, the problem is to find the shortest w in a polyhedron. Each solve starts from
 * the active rows of the one before, and keeps their factorisation.
 *
 * The caller owns the struct and every array; nothing is kept by reference. */
#ifndef PHLOCK_QP_H
#define PHLOCK_QP_H

#include <stddef.h>

#include "phlock/status.h"

#define PHLOCK_QP_MAX_VARIABLES 12
#define PHLOCK_QP_MAX_ROWS 64

typedef enum {
    PHLOCK_QP_SOLVED = 0,
    PHLOCK_QP_INFEASIBLE,      /* the hard rows contradict each other */
    PHLOCK_QP_ITERATION_LIMIT, /* the next solve goes on from where this one stopped */
    PHLOCK_QP_NOT_FINITE       /* NaN in a vector, or an overflow */
} phlock_qp_result;

typedef struct {
    size_t variables, rows;
    size_t iterations; /* that the last solve took */

    double factor[PHLOCK_QP_MAX_VARIABLES][PHLOCK_QP_MAX_VARIABLES]; /* L, its diagonal inverted */
    double normal[PHLOCK_QP_MAX_ROWS][PHLOCK_QP_MAX_VARIABLES]; /* A inv(L'), rows of length 1 */
    double scale[PHLOCK_QP_MAX_ROWS];                           /* that gave them that length */
    double softness[PHLOCK_QP_MAX_ROWS];

    int side[PHLOCK_QP_MAX_ROWS]; /* by row: +1 at its upper bound, -1 at its lower, 0 if free */
    size_t active_count;          /* the arrays below go by position in `active` */
    size_t active[PHLOCK_QP_MAX_ROWS];
    double multiplier[PHLOCK_QP_MAX_ROWS];
    double gram[PHLOCK_QP_MAX_ROWS][PHLOCK_QP_MAX_ROWS]; /* LDL' of the active rows' products */
    double pivot[PHLOCK_QP_MAX_ROWS];                    /* its D */
} phlock_qp;

/* `hessian` is variables x variables and positive definite; only its lower triangle is read.
 * `matrix` is rows x variables. Both are stored row after row. `softness` has a value for each row.
 * After a failure the struct must not be solved with. */
phlock_status phlock_qp_init(phlock_qp *qp, size_t variables, size_t rows, const double *hessian,
                             const double *matrix, const double *softness);

/* Writes `solution` only on success. A bound may be infinite. An iteration adds or drops one row,
 * and costs at most about rows * (variables + 2 rows) multiplications. */
phlock_qp_result phlock_qp_solve(phlock_qp *qp, const double *linear, const double *lower,
                                 const double *upper, size_t max_iterations, double *solution);

#endif
