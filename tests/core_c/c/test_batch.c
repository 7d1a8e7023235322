#include "check.h"
#include "phlock/batch.h"

#define LONGEST_DELAY 400

static phlock_batch_settings usual(double delay)
{
    return (phlock_batch_settings){
        .sample_time = 1.0,
        .gain = 0.01,
        .delay = delay,
        .filter_time = 5.0,
        .dosing_time = 5.0,
        .caution = 2.0,
        .learning_time = 3.0 * (delay + 5.0),
        .learning_step = 0.02,
        .dead_band = 0.01,
        .high = 1.0,
    };
}

typedef struct {
    double highest, last;
} outcome;

/* From 0 to 1, on a tank with `factor` times the gain that loses `drift` in each sample. */
static outcome approach(phlock_batch_settings settings, int delay, double factor, double drift)
{
    phlock_batch batch;
    double pipe[LONGEST_DELAY] = {0}, level = 0.0, highest = 0.0, output;
    CHECK(phlock_batch_init(&batch, &settings) == PHLOCK_OK);
    for (int i = 0; i < 150 * (delay + 10); i++) {
        CHECK(phlock_batch_step(&batch, level, 1.0, &output) == PHLOCK_OK);
        CHECK(output >= 0.0 && output <= 1.0);
        CHECK(output == 0.0 || output >= settings.least_output);
        level += factor * settings.gain * pipe[i % delay] - drift;
        pipe[i % delay] = output;
        highest = fmax(highest, level);
    }
    return (outcome){record(highest), record(level)};
}

static void never_passes_the_setpoint_within_its_caution(void)
{
    for (int trial = 0; trial < 40; trial++) {
        const int delay = (int)uniform(1.0, LONGEST_DELAY);
        const double factor = uniform(0.5, 2.0);
        const outcome result = approach(usual(delay + 1.0), delay, factor, 0.0);
        CHECK(result.highest < 1.015);
        CHECK(near(result.last, 1.0, 0.015));
    }
    CHECK(approach(usual(101.0), 100, 4.0, 0.0).highest > 1.5);
}

static void cancels_a_drift_even_in_small_doses(void)
{
    phlock_batch_settings settings = usual(61.0);
    CHECK(near(approach(settings, 60, 1.0, 5e-4).last, 1.0, 1e-3));
    settings.least_output = 0.2;
    CHECK(near(approach(settings, 60, 1.0, 5e-4).last, 1.0, 3e-3));
    settings.learning_step = 0.0;
    CHECK(approach(settings, 60, 1.0, 5e-4).last < 0.95);
}

static void waits_after_a_reset_and_never_doses_blind(void)
{
    const phlock_batch_settings settings = usual(20.0);
    phlock_batch batch;
    double output;
    CHECK(phlock_batch_init(&batch, &settings) == PHLOCK_OK);
    for (int i = 0; i < 30; i++) {
        phlock_batch_step(&batch, 0.0, 1.0, &output);
        CHECK(output == (i <= 25 ? 0.0 : 1.0));
    }
    CHECK(phlock_batch_step(&batch, NAN, 1.0, &output) == PHLOCK_BAD_SIGNAL && output == 0.0);
    CHECK(phlock_batch_step(&batch, 0.0, INFINITY, &output) == PHLOCK_BAD_SIGNAL);
    CHECK(phlock_batch_track(&batch, NAN) == PHLOCK_BAD_SIGNAL);

    for (int i = 0; i < 500; i++) { /* a dose that was refused is not counted as in transit */
        phlock_batch_step(&batch, 0.0, 1.0, &output);
        CHECK(output == 1.0 && phlock_batch_track(&batch, 0.0) == PHLOCK_OK);
    }
}

int main(void)
{
    phlock_batch batch;
    phlock_batch_settings bad = usual(10.0);
    bad.low = 0.1;
    CHECK(phlock_batch_init(&batch, &bad) == PHLOCK_BAD_SETTING);
    bad = usual(NAN);
    CHECK(phlock_batch_init(&batch, &bad) == PHLOCK_BAD_SETTING);
    never_passes_the_setpoint_within_its_caution();
    cancels_a_drift_even_in_small_doses();
    waits_after_a_reset_and_never_doses_blind();
    return finish();
}
