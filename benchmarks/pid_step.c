/* The compensated PID step without Python: `pid_step COUNT` prints nanoseconds a step. */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "phlock/pid.h"

#define KNOTS 24
#define READINGS 1024

int main(int count, char **words)
{
    const long steps = count > 1 ? atol(words[1]) : 1;
    static phlock_knot knots[KNOTS];
    static double readings[READINGS];
    phlock_spline curve;
    phlock_pid pid;
    const phlock_pid_settings settings = {
        .form = PHLOCK_PID_SERIES, .sample_time = 1, .gain = 2, .integral_time = 30,
        .derivative_time = 3, .filter_time = 1, .setpoint_weight = 1, .low = -20, .high = 20,
        .rate_limit = INFINITY, .output_curve = &curve};
    struct timespec start, end;
    double output;

    for (int i = 0; i < KNOTS; i++) { /* a strong acid's titration curve */
        const double ph = 4.0 + 6.0 * i / (KNOTS - 1), stretch = 1.5 * (ph - 7);
        knots[i] = (phlock_knot){.x = sinh(stretch) / 9, .y = ph, .slope = 6 / cosh(stretch)};
    }
    for (int i = 0; i < READINGS; i++) {
        readings[i] = 7 + 2.5 * sin(6.283185307179586 * i / READINGS);
    }
    if (phlock_spline_init(&curve, knots, KNOTS) || phlock_pid_init(&pid, &settings)) {
        return 1;
    }
    clock_gettime(CLOCK_MONOTONIC, &start);
    for (long i = 0; i < steps; i++) {
        (void)phlock_pid_step(&pid, readings[i % READINGS], 7.0, NAN, &output);
    }
    clock_gettime(CLOCK_MONOTONIC, &end);
    printf("%f\n", (1e9 * (double)(end.tv_sec - start.tv_sec) +
                    (double)(end.tv_nsec - start.tv_nsec)) / (double)steps);
    return 0;
}
