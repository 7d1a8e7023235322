#include "check.h"
#include "phlock/mpc.h"

static phlock_knot knots[] = {
    {.x = 0, .y = 4, .slope = 0.2},
    {.x = 5, .y = 7, .slope = 1.5},
    {.x = 10, .y = 10, .slope = 0.2},
};
static phlock_spline curve;
static phlock_mpc mpc;

static phlock_mpc_settings usual(void)
{
    return (phlock_mpc_settings){
        .estimator = {.dynamics = {.order = 1, .a = {-0.9}, .b = {0.1}}, .delay = 1, .reaction = 2,
                      .noise = 0.01, .resolution = 0.01, .drift = 0.002, .upset = 0.1,
                      .least_gain = 0.5, .most_gain = 30, .timing_error = 0.3, .curve = &curve},
        .gain = 1, .flow_gain = -1, .flow_delay = 1, .horizon = 100, .moves = PHLOCK_MPC_MAX_MOVES,
        .max_iterations = 200, .move_weight = 0.05, .reference_pole = 0.3, .most_backoff = 16,
        .low = 0, .high = 10, .largest_move = 2, .floor = 4.5, .ceiling = 9.5};
}

/* Controls a tank of another gain than the model's, and returns its last level. */
static double settle(double level, double gain)
{
    double output = 0.0;
    for (int i = 0; i < 1500; i++) {
        CHECK(phlock_mpc_step(&mpc, phlock_through(&curve, level), 7, NAN, &output) == PHLOCK_OK);
        level += 0.1 * (5 + gain * (record(output) - 4) - level);
    }
    return level;
}

static void settles_from_far_outside_the_curve(void)
{
    const phlock_mpc_settings settings = usual();
    const double gains[] = {0.6, 1, 10};
    for (int i = 0; i < 3; i++) {
        CHECK(phlock_mpc_init(&mpc, &settings) == PHLOCK_OK);
        CHECK(near(settle(-40, gains[i]), 5.0, 1e-4));
        CHECK(mpc.failed_solves == 0);
    }
}

static double anything(void)
{
    const double wild[] = {NAN, INFINITY, -INFINITY, 1e308, -1e308, 1e11, -1e11, 0.0};
    const int choice = (int)uniform(0, 40);
    return choice < 8 ? wild[choice] : uniform(0, 14);
}

static void limits_hold_whatever_comes_in_and_control_returns(void)
{
    phlock_mpc_settings settings = usual();
    for (int curved = 0; curved < 2; curved++) {
        double output = 0.0;
        settings.input_curve = curved ? &curve : NULL;
        CHECK(phlock_mpc_init(&mpc, &settings) == PHLOCK_OK);
        for (int i = 0; i < 3000; i++) {
            const double before = output, measurement = anything(), setpoint = anything();
            const phlock_status status =
                phlock_mpc_step(&mpc, measurement, setpoint, anything(), &output);
            CHECK(record(output) >= 0 && output <= 10 && fabs(output - before) <= 2 + 1e-12);
            CHECK(status == PHLOCK_OK || output == before);
            CHECK(status != PHLOCK_OK || (isfinite(measurement) && isfinite(setpoint)));
        }
        CHECK(near(settle(3, 1), 5.0, 0.02));
    }
}

static void refuses_bad_settings(void)
{
    phlock_mpc_settings bad[8];
    for (int i = 0; i < 8; i++) {
        bad[i] = usual();
    }
    bad[0].gain = 0;
    bad[1].moves = PHLOCK_MPC_MAX_MOVES + 1;
    bad[2].horizon = 2;
    bad[3].move_weight = NAN;
    bad[4].floor = 10;
    bad[5].flow_delay = PHLOCK_ESTIMATOR_MAX_DELAY + 1;
    bad[6].estimator.delay = 0;
    bad[7].most_backoff = 0.5;
    for (int i = 0; i < 8; i++) {
        CHECK(phlock_mpc_init(&mpc, &bad[i]) == PHLOCK_BAD_SETTING);
    }
}

int main(void)
{
    CHECK(phlock_spline_init(&curve, knots, 3) == PHLOCK_OK);
    settles_from_far_outside_the_curve();
    limits_hold_whatever_comes_in_and_control_returns();
    refuses_bad_settings();
    return finish();
}
