#include "check.h"
#include "phlock/relay.h"

/* Round an integrator, each half period is the width of the hysteresis over that level. */
static void cycles_round_an_integrator(void)
{
    const phlock_relay_settings settings = {0.001, 2.0, -0.5, 0.25, false};
    phlock_relay relay;
    double level = 0.0, output;
    CHECK(phlock_relay_init(&relay, &settings) == PHLOCK_OK);
    for (int i = 0; i < 4500; i++) {
        CHECK(phlock_relay_step(&relay, NAN, 0.0, &output) == PHLOCK_BAD_SIGNAL);
        CHECK(phlock_relay_step(&relay, level, 0.0, &output) == PHLOCK_OK);
        level += 0.001 * output;
    }
    CHECK(relay.cycles == 2);
    CHECK(near(record(relay.last_cycle.high_time), 0.25, 0.003));
    CHECK(near(record(relay.last_cycle.low_time), 1.0, 0.006));
    CHECK(near(record(relay.last_cycle.peak), 0.25, 0.003));
    CHECK(near(record(relay.last_cycle.trough), -0.25, 0.003));
    CHECK(phlock_relay_set_levels(&relay, INFINITY, 0.0) == PHLOCK_BAD_SIGNAL);
}

int main(void)
{
    const phlock_relay_settings negative = {1.0, 1.0, -1.0, -0.1, false};
    phlock_relay relay;
    CHECK(phlock_relay_init(&relay, &negative) == PHLOCK_BAD_SETTING);
    cycles_round_an_integrator();
    return finish();
}
