#include "check.h"
#include "phlock/adaptation.h"

static phlock_adaptation watch;

/* A square wave of error, whose size changes by `decay` with each swing. Returns the back-off. */
static double swing(double size, double decay, int half_period, double setpoint_share)
{
    CHECK(phlock_adaptation_init(&watch, 5, 8) == PHLOCK_OK);
    for (int swings = 0; swings < 30; swings++, size *= -decay) {
        for (int i = 0; i < half_period; i++) {
            const double setpoint = 7 - setpoint_share * size;
            phlock_adaptation_update(&watch, setpoint + size, setpoint, 0.01, 1);
        }
    }
    return record(watch.backoff);
}

static void rest(int samples, double gain)
{
    for (int i = 0; i < samples; i++) {
        phlock_adaptation_update(&watch, 7 + uniform(-0.02, 0.02), 7, 0.01, gain);
    }
}

static void only_a_sustained_oscillation_backs_off(void)
{
    CHECK(swing(1, 0.6, 10, 0) == 1);  /* dies away */
    CHECK(swing(0.02, 1, 10, 0) == 1); /* within the noise */
    CHECK(swing(1, 1, 100, 0) == 1);   /* too slow to be the loop's */
    CHECK(swing(1, 1, 10, 1) == 1);    /* the setpoint's doing */
    CHECK(near(swing(1, 1, 10, 0), 8, 0.1) && watch.learning == PHLOCK_LEARNING_WARY);
    rest(300, 1);
    CHECK(watch.stale && watch.backoff > 6);
    rest(20000, 1);
    CHECK(!watch.stale && watch.backoff < 1.01 && watch.learning == PHLOCK_LEARNING_HELD);
}

static void a_gain_is_stale_only_once_it_has_lasted(void)
{
    CHECK(phlock_adaptation_init(&watch, 5, 8) == PHLOCK_OK);
    rest(100, 3);
    CHECK(!watch.stale && watch.learning == PHLOCK_LEARNING_HELD);
    rest(200, 3);
    CHECK(watch.stale);
    phlock_adaptation_update(&watch, 7.05, 7, 0.01, 1);
    CHECK(watch.learning == PHLOCK_LEARNING_FAINT);
    phlock_adaptation_update(&watch, 7.5, 7, 0.01, 1);
    CHECK(watch.stale && watch.learning == PHLOCK_LEARNING_FREE);
    CHECK(phlock_adaptation_init(&watch, 5, NAN) == PHLOCK_BAD_SETTING);
}

int main(void)
{
    only_a_sustained_oscillation_backs_off();
    a_gain_is_stale_only_once_it_has_lasted();
    return finish();
}
