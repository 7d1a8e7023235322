#include "phlock/qp.h"

#include <math.h>
#include <stdbool.h>

#define MAX_VARIABLES PHLOCK_QP_MAX_VARIABLES
#define MAX_ROWS PHLOCK_QP_MAX_ROWS
#define FEASIBLE 1e-10  /* excess that counts as none, as a share of the problem's size */
#define DEPENDENT 1e-11 /* a pivot below this means that a row is a combination of the others */

static double dot(const double *a, const double *b, size_t count)
{
    double sum = 0.0;
    for (size_t i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

/* result = inv(L) vector */
static void whiten(const phlock_qp *qp, const double *vector, double *result)
{
    for (size_t i = 0; i < qp->variables; i++) {
        result[i] = (vector[i] - dot(qp->factor[i], result, i)) * qp->factor[i][i];
    }
}

static void forget_active(phlock_qp *qp)
{
    qp->active_count = 0;
    for (size_t row = 0; row < qp->rows; row++) {
        qp->side[row] = 0;
    }
}

phlock_status phlock_qp_init(phlock_qp *qp, size_t variables, size_t rows, const double *hessian,
                             const double *matrix, const double *softness)
{
    if (variables < 1 || variables > MAX_VARIABLES || rows > MAX_ROWS) {
        return PHLOCK_BAD_SETTING;
    }
    qp->variables = variables;
    qp->rows = rows;
    qp->iterations = 0;
    for (size_t i = 0; i < variables; i++) {
        double *line = qp->factor[i];
        for (size_t j = 0; j < i; j++) {
            line[j] = (hessian[i * variables + j] - dot(line, qp->factor[j], j)) * qp->factor[j][j];
        }
        const double diagonal = hessian[i * variables + i];
        const double square = diagonal - dot(line, line, i);
        if (!(square > DEPENDENT * diagonal && isfinite(square))) {
            return PHLOCK_BAD_SETTING;
        }
        line[i] = 1.0 / sqrt(square);
    }
    for (size_t row = 0; row < rows; row++) {
        double *normal = qp->normal[row];
        whiten(qp, matrix + row * variables, normal);
        const double length = sqrt(dot(normal, normal, variables));
        const double scale = length > 0.0 ? 1.0 / length : 1.0;
        for (size_t i = 0; i < variables; i++) {
            normal[i] *= scale;
        }
        qp->scale[row] = scale;
        qp->softness[row] = softness[row] * scale * scale;
        if (!(isfinite(length) && softness[row] >= 0.0 && isfinite(qp->softness[row]))) {
            return PHLOCK_BAD_SETTING;
        }
    }
    forget_active(qp);
    return PHLOCK_OK;
}

/* Zero marks a dependent row. Rounding can hide one, but not from a count of the hard rows. */
static void set_last_pivot(phlock_qp *qp, double pivot)
{
    size_t hard = 0;
    for (size_t i = 0; i < qp->active_count; i++) {
        hard += qp->softness[qp->active[i]] == 0.0;
    }
    qp->pivot[qp->active_count - 1] = pivot > DEPENDENT && hard <= qp->variables ? pivot : 0.0;
}

static void activate(phlock_qp *qp, size_t row, int side)
{
    const size_t last = qp->active_count++;
    double *line = qp->gram[last];
    for (size_t i = 0; i < last; i++) {
        const double product = dot(qp->normal[row], qp->normal[qp->active[i]], qp->variables);
        line[i] = product - dot(qp->gram[i], line, i);
    }
    double pivot = dot(qp->normal[row], qp->normal[row], qp->variables) + qp->softness[row];
    for (size_t i = 0; i < last; i++) {
        const double scaled = line[i] / qp->pivot[i];
        pivot -= scaled * line[i];
        line[i] = scaled;
    }
    qp->active[last] = row;
    qp->multiplier[last] = 0.0;
    qp->side[row] = side;
    set_last_pivot(qp, pivot);
}

/* Closes the gap in the factorisation by a rank-one update (Gill and others, 1974, method C1). */
static void release(phlock_qp *qp, size_t position)
{
    double column[MAX_ROWS];
    double weight = qp->pivot[position];
    const size_t count = --qp->active_count;
    qp->side[qp->active[position]] = 0;
    for (size_t i = position; i < count; i++) {
        qp->active[i] = qp->active[i + 1];
        qp->multiplier[i] = qp->multiplier[i + 1];
        qp->pivot[i] = qp->pivot[i + 1];
        column[i] = qp->gram[i + 1][position];
        for (size_t j = 0; j < i; j++) {
            qp->gram[i][j] = qp->gram[i + 1][j < position ? j : j + 1];
        }
    }
    for (size_t j = position; j < count; j++) {
        const double pivot = qp->pivot[j] + weight * column[j] * column[j];
        if (j + 1 == count) {
            set_last_pivot(qp, pivot);
            break;
        }
        const double share = weight * column[j] / pivot;
        weight *= qp->pivot[j] / pivot;
        qp->pivot[j] = pivot;
        for (size_t i = j + 1; i < count; i++) {
            column[i] -= column[j] * qp->gram[i][j];
            qp->gram[i][j] += share * column[i];
        }
    }
}

static void back_substitute(const phlock_qp *qp, double *vector)
{
    for (size_t i = qp->active_count; i-- > 1;) {
        for (size_t j = 0; j < i; j++) {
            vector[j] -= qp->gram[i][j] * vector[i];
        }
    }
}

/* The change of multipliers that puts every active row on its bound. */
static void toward_bounds(const phlock_qp *qp, const double *low, const double *high, double *step)
{
    for (size_t i = 0; i < qp->active_count; i++) {
        const size_t row = qp->active[i];
        step[i] = -(qp->side[row] > 0 ? high[row] : low[row]) - dot(qp->gram[i], step, i);
    }
    for (size_t i = 0; i < qp->active_count; i++) {
        step[i] /= qp->pivot[i];
    }
    back_substitute(qp, step);
    for (size_t i = 0; i < qp->active_count; i++) {
        step[i] -= qp->multiplier[i];
    }
}

/* With a dependent newest row: the change of multipliers that favours it and leaves w alone. */
static void along_dependence(const phlock_qp *qp, double *step)
{
    const size_t last = qp->active_count - 1;
    for (size_t i = 0; i < last; i++) {
        step[i] = 0.0;
    }
    step[last] = qp->side[qp->active[last]];
    back_substitute(qp, step);
    for (size_t i = 0; i < last; i++) { /* a soft row's share, or a tiny one, is only rounding */
        if (qp->softness[qp->active[i]] > DEPENDENT || fabs(step[i]) < FEASIBLE) {
            step[i] = 0.0;
        }
    }
}

/* Goes up to `length` steps. Where a multiplier would change sign, stops and releases its row. */
static bool advance_until_blocked(phlock_qp *qp, const double *step, double length)
{
    size_t blocker = MAX_ROWS;
    for (size_t i = 0; i < qp->active_count; i++) {
        if (step[i] * qp->side[qp->active[i]] < 0.0 && -qp->multiplier[i] / step[i] < length) {
            length = -qp->multiplier[i] / step[i];
            blocker = i;
        }
    }
    for (size_t i = 0; i < qp->active_count && isfinite(length); i++) {
        qp->multiplier[i] += length * step[i];
    }
    if (blocker < MAX_ROWS) {
        release(qp, blocker);
    }
    return blocker < MAX_ROWS;
}

static void shortest_point(const phlock_qp *qp, double *point)
{
    for (size_t j = 0; j < qp->variables; j++) {
        point[j] = 0.0;
    }
    for (size_t i = 0; i < qp->active_count; i++) {
        for (size_t j = 0; j < qp->variables; j++) {
            point[j] -= qp->multiplier[i] * qp->normal[qp->active[i]][j];
        }
    }
}

static bool activate_worst(phlock_qp *qp, const double *point, const double *low,
                           const double *high, double tolerance)
{
    size_t worst = 0;
    int side = 0;
    for (size_t row = 0; row < qp->rows; row++) {
        if (qp->side[row] == 0) {
            const double value = dot(qp->normal[row], point, qp->variables);
            const double above = value - high[row], below = low[row] - value;
            if (above > tolerance || below > tolerance) {
                worst = row;
                side = above > below ? 1 : -1;
                tolerance = above > below ? above : below;
            }
        }
    }
    if (side != 0) {
        activate(qp, worst, side);
    }
    return side != 0;
}

/* x = inv(L') (w - shift) */
static phlock_qp_result recover(phlock_qp *qp, double *point, const double *shift, double *solution)
{
    for (size_t i = qp->variables; i-- > 0;) {
        double sum = point[i] - shift[i];
        for (size_t j = i + 1; j < qp->variables; j++) {
            sum -= qp->factor[j][i] * point[j];
        }
        point[i] = sum * qp->factor[i][i];
    }
    if (!isfinite(point[0])) { /* it depends on all the others */
        forget_active(qp);
        return PHLOCK_QP_NOT_FINITE;
    }
    for (size_t i = 0; i < qp->variables; i++) {
        solution[i] = point[i];
    }
    return PHLOCK_QP_SOLVED;
}

phlock_qp_result phlock_qp_solve(phlock_qp *qp, const double *linear, const double *lower,
                                 const double *upper, size_t max_iterations, double *solution)
{
    double shift[MAX_VARIABLES], point[MAX_VARIABLES];
    double low[MAX_ROWS], high[MAX_ROWS], step[MAX_ROWS];
    qp->iterations = 0;
    whiten(qp, linear, shift);
    for (size_t row = 0; row < qp->rows; row++) {
        const double offset = dot(qp->normal[row], shift, qp->variables);
        low[row] = lower[row] * qp->scale[row] + offset;
        high[row] = upper[row] * qp->scale[row] + offset;
        if (!(low[row] <= high[row] && low[row] < INFINITY && high[row] > -INFINITY)) {
            return low[row] > high[row] ? PHLOCK_QP_INFEASIBLE : PHLOCK_QP_NOT_FINITE;
        }
        if (qp->side[row] != 0 && isinf(qp->side[row] > 0 ? high[row] : low[row])) {
            forget_active(qp);
        }
    }
    const double size = dot(shift, shift, qp->variables);
    while (qp->iterations < max_iterations) {
        qp->iterations++;
        if (qp->active_count > 0 && qp->pivot[qp->active_count - 1] == 0.0) {
            along_dependence(qp, step);
            if (!advance_until_blocked(qp, step, INFINITY)) {
                forget_active(qp);
                return PHLOCK_QP_INFEASIBLE;
            }
            continue;
        }
        toward_bounds(qp, low, high, step);
        if (advance_until_blocked(qp, step, 1.0)) {
            continue;
        }
        shortest_point(qp, point);
        const double tolerance = FEASIBLE * sqrt(size + dot(point, point, qp->variables));
        if (!activate_worst(qp, point, low, high, tolerance)) {
            return recover(qp, point, shift, solution);
        }
    }
    return PHLOCK_QP_ITERATION_LIMIT;
}
