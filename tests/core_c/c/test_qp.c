#include "check.h"
#include "phlock/qp.h"

#define N PHLOCK_QP_MAX_VARIABLES
#define M PHLOCK_QP_MAX_ROWS

static phlock_qp qp;
static const double identity[] = {1, 0, 0, 1}, hard[M] = {0};

/* Each problem is built from its answer, by way of the optimality conditions. */
static void finds_known_answers(size_t n, size_t m)
{
    double hessian[N * N], matrix[M * N], softness[M];
    for (size_t i = 0; i < n * n; i++) {
        const size_t row = i / n, column = i % n;
        hessian[i] = row == column ? 2.0 : 1.0 / (double)(2 + row + column) / 2;
    }
    for (size_t i = 0; i < m * n; i++) {
        matrix[i] = uniform(-1, 1);
        softness[i / n] = i / n % 3 == 2 ? 0.1 : 0.0;
    }
    CHECK(phlock_qp_init(&qp, n, m, hessian, matrix, softness) == PHLOCK_OK);

    for (int round = 0; round < 20; round++) {
        double answer[N], linear[N] = {0}, lower[M], upper[M], found[N];
        for (size_t j = 0; j < n; j++) {
            answer[j] = uniform(-1, 1);
            for (size_t i = 0; i < n; i++) {
                linear[i] -= hessian[i * n + j] * answer[j];
            }
        }
        for (size_t i = 0; i < m; i++) {
            const double draw = uniform(-1, 1), multiplier = fabs(draw) > 0.8 ? draw : 0.0;
            double value = -softness[i] * multiplier;
            for (size_t j = 0; j < n; j++) {
                value += matrix[i * n + j] * answer[j];
                linear[j] -= matrix[i * n + j] * multiplier;
            }
            lower[i] = multiplier < 0 ? value : draw < 0 ? value - 0.1 : -INFINITY;
            upper[i] = multiplier > 0 ? value : value + 0.1;
        }
        CHECK(phlock_qp_solve(&qp, linear, lower, upper, 1000, found) == PHLOCK_QP_SOLVED);
        for (size_t j = 0; j < n; j++) {
            CHECK(near(record(found[j]), answer[j], 1e-7));
        }
        CHECK(phlock_qp_solve(&qp, linear, lower, upper, 1000, found) == PHLOCK_QP_SOLVED);
        CHECK(qp.iterations <= 2); /* warm */
    }
}

static void names_each_failure_and_recovers(void)
{
    const double twice[] = {1, 1, 1, 1}, zero[] = {0, 0}, bad[] = {NAN, 0};
    const double lower[] = {2, -9}, upper[] = {9, 1}, roomy[] = {9, 9};
    double x[] = {7, 7};
    CHECK(phlock_qp_init(&qp, 2, 2, twice, identity, hard) == PHLOCK_BAD_SETTING);
    CHECK(phlock_qp_init(&qp, N + 1, 2, identity, identity, hard) == PHLOCK_BAD_SETTING);
    CHECK(phlock_qp_init(&qp, 2, 2, identity, twice, hard) == PHLOCK_OK);
    CHECK(phlock_qp_solve(&qp, zero, lower, upper, 99, x) == PHLOCK_QP_INFEASIBLE);
    CHECK(phlock_qp_solve(&qp, bad, lower, roomy, 99, x) == PHLOCK_QP_NOT_FINITE);
    CHECK(phlock_qp_solve(&qp, zero, lower, roomy, 1, x) == PHLOCK_QP_ITERATION_LIMIT);
    CHECK(x[0] == 7 && x[1] == 7);
    CHECK(phlock_qp_solve(&qp, zero, lower, roomy, 1, x) == PHLOCK_QP_SOLVED);
    CHECK(near(x[0], 1, 1e-12) && near(x[1], 1, 1e-12));
}

int main(void)
{
    for (size_t n = 1; n <= N; n++) {
        finds_known_answers(n, n);
        finds_known_answers(n, M);
    }
    names_each_failure_and_recovers();
    return finish();
}
