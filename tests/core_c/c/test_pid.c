#include "check.h"
#include "phlock/pid.h"

static phlock_knot knots[] = {
    {.x = 0, .y = 4, .slope = 0.2}, {.x = 5, .y = 7, .slope = 1.5}, {.x = 10, .y = 10, .slope = 0.2}};
static phlock_spline curve;

static phlock_pid_settings usual(void)
{
    return (phlock_pid_settings){
        .form = PHLOCK_PID_SERIES, .sample_time = 1, .gain = 2, .integral_time = 10,
        .derivative_time = 1, .filter_time = 0.5, .setpoint_weight = 0.8, .feedforward_gain = 1,
        .low = 0, .high = 10, .rate_limit = 2, .output_curve = &curve};
}

static void settles_from_far_outside_the_curve(void)
{
    const phlock_pid_settings settings = usual();
    phlock_pid pid;
    double state = -40.0, output = 0.0;
    CHECK(phlock_pid_init(&pid, &settings) == PHLOCK_OK);
    for (int i = 0; i < 300; i++) {
        CHECK(phlock_pid_step(&pid, phlock_through(&curve, state), 7, NAN, &output) == PHLOCK_OK);
        state += 0.1 * (record(output) - state);
    }
    CHECK(near(state, 5.0, 1e-6));
}

static void limits_hold_whatever_comes_in(void)
{
    const double wild[] = {NAN, INFINITY, -INFINITY, 1e308, -1e308, 1e11, -1e11, 0.0};
    phlock_pid_settings settings = usual();
    phlock_pid pid;
    double output = 0.0;
    settings.input_curve = &curve;
    CHECK(phlock_pid_init(&pid, &settings) == PHLOCK_OK);
    for (int i = 0; i < 20000; i++) {
        const double before = output;
        double signals[3];
        for (int j = 0; j < 3; j++) {
            const int pick = (int)uniform(0, 40);
            signals[j] = pick < 8 ? wild[pick] : uniform(0, 14);
        }
        (void)phlock_pid_step(&pid, signals[0], signals[1], signals[2], &output);
        CHECK(record(output) >= 0.0 && output <= 10.0 && near(output, before, 2.0 + 1e-12));
    }
}

static void bad_settings_are_refused(void)
{
    phlock_knot flat_knots[] = {{.x = 0}, {.x = 1}};
    phlock_spline flat;
    phlock_pid pid;
    phlock_pid_settings s = usual();
    double *const positive[] = {&s.sample_time, &s.gain, &s.integral_time, &s.high, &s.rate_limit};
    for (size_t i = 0; i < 2 * sizeof positive / sizeof *positive; i++) {
        *positive[i / 2] = i % 2 ? NAN : 0.0;
        CHECK(phlock_pid_init(&pid, &s) == PHLOCK_BAD_SETTING);
        s = usual();
    }
    CHECK(phlock_spline_init(&flat, flat_knots, 2) == PHLOCK_OK);
    s.input_curve = &flat;
    CHECK(phlock_pid_init(&pid, &s) == PHLOCK_NOT_RISING);
}

int main(void)
{
    CHECK(phlock_spline_init(&curve, knots, 3) == PHLOCK_OK);
    settles_from_far_outside_the_curve();
    limits_hold_whatever_comes_in();
    bad_settings_are_refused();
    return finish();
}
