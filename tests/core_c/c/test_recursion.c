#include "check.h"
#include "phlock/recursion.h"

enum { ROWS = 7, SAMPLES = 20, ORDER = 3 };

/* Running the difference equation forwards over the result must give back the drive. */
static void the_result_solves_the_equation(size_t stride)
{
    double drive[ROWS * SAMPLES], signals[ROWS * SAMPLES], feedback[SAMPLES * ORDER];
    for (size_t i = 0; i < ROWS * SAMPLES; i++) {
        signals[i] = drive[i] = uniform(-1, 1);
    }
    for (size_t i = 0; i < SAMPLES * ORDER; i++) {
        feedback[i] = uniform(-0.3, 0.3);
    }
    phlock_recur(signals, ROWS, SAMPLES, feedback, ORDER, stride);
    for (size_t i = 0; i < ROWS * SAMPLES; i++) {
        const size_t k = i % SAMPLES;
        double left = record(signals[i]);
        for (size_t age = 1; age <= ORDER && age <= k; age++) {
            left -= feedback[k * stride + age - 1] * signals[i - age];
        }
        CHECK(near(left, drive[i], 1e-12));
    }
}

static void a_decay_ends_at_zero(void)
{
    const double half = 0.5;
    double signal[400] = {1.0};
    phlock_recur(signal, 1, 400, &half, 1, 0);
    CHECK(signal[10] == 1.0 / 1024);
    CHECK(signal[399] == 0.0);
}

int main(void)
{
    the_result_solves_the_equation(0);
    the_result_solves_the_equation(ORDER);
    a_decay_ends_at_zero();
    return finish();
}
