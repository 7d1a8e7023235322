#include "check.h"
#include "phlock/estimator.h"

static phlock_estimator estimator;
static const phlock_adaptation held = {.learning = PHLOCK_LEARNING_HELD, .backoff = 1};
static const phlock_adaptation learning = {.learning = PHLOCK_LEARNING_FREE, .backoff = 1};

static phlock_estimator_settings usual(void)
{
    return (phlock_estimator_settings){
        .dynamics = {.order = 1, .a = {-0.95}, .b = {0.05}}, .delay = 1, .sensor_pole = 0.5,
        .reaction = 2, .noise = 0.01, .drift = 0.001, .upset = 0.2, .least_gain = 0.5,
        .most_gain = 4};
}

static double level, sensor;

static void begin(const phlock_estimator_settings *settings)
{
    CHECK(phlock_estimator_init(&estimator, settings) == PHLOCK_OK);
    phlock_estimator_start(&estimator, level = sensor = 0.0);
}

/* One sample of a tank that is heading for `rest`. Returns the estimate of that. */
static double follow(double rest, double noise, const phlock_adaptation *adaptation)
{
    double state[PHLOCK_ESTIMATOR_MAX_ORDER];
    level += 0.05 * (rest - level);
    sensor += 0.5 * (level - sensor);
    const double reading = sensor + noise * uniform(-1.732, 1.732);
    CHECK(phlock_estimator_update(&estimator, reading, adaptation) == PHLOCK_OK);
    return record(phlock_estimator_forecast(&estimator, state));
}

static void is_smooth_at_rest_and_quick_after_an_upset(void)
{
    const phlock_estimator_settings settings = usual();
    double rest = 0.0;
    begin(&settings);
    for (int i = 0; i < 1000; i++) {
        rest = follow(0.0, 0.01, &held);
        CHECK(i < 100 || (fabs(rest) < 0.03 && estimator.alertness < 0.5));
    }
    for (int i = 0; i < 8; i++) {
        rest = follow(1.0, 0.01, &held);
    }
    CHECK(near(rest, 1.0, 0.2) && level < 0.4);
}

static double gain_after_moves(double gain, const phlock_adaptation *adaptation)
{
    const phlock_estimator_settings settings = usual();
    begin(&settings);
    for (int i = 0; i < 200; i++) {
        if (i % 20 == 0) {
            phlock_estimator_expect(&estimator, i % 40 ? -1.0 : 1.0, 1);
        }
        follow(i % 40 < 20 ? gain : 0.0, 0.01, adaptation);
    }
    return estimator.gain;
}

static void learns_the_gain_within_bounds_and_only_when_let(void)
{
    const phlock_adaptation wary = {.learning = PHLOCK_LEARNING_WARY, .backoff = 1};
    const phlock_adaptation faint = {.learning = PHLOCK_LEARNING_FAINT, .backoff = 1};
    CHECK(near(gain_after_moves(2.5, &learning), 2.5, 0.1));
    CHECK(near(gain_after_moves(2.5, &wary), 2.5, 0.3));
    CHECK(near(gain_after_moves(9.0, &learning), 3.9, 0.1));
    CHECK(near(gain_after_moves(0.1, &learning), 0.55, 0.05));
    CHECK(gain_after_moves(0.1, &faint) >= 1.0);
    CHECK(gain_after_moves(2.5, &held) == 1.0);
}

static void follows_a_probe_that_gets_noisy(void)
{
    const phlock_estimator_settings settings = usual();
    begin(&settings);
    for (int i = 0; i < 2000; i++) {
        follow(0.0, 0.05, &held);
    }
    CHECK(near(estimator.noise, 0.05, 0.01) && estimator.alertness < 0.5);
}

static void forecasts_exactly_across_the_longest_delay(void)
{
    phlock_estimator_settings settings = usual();
    double state[PHLOCK_ESTIMATOR_MAX_ORDER], expected = 0.0;
    settings.delay = PHLOCK_ESTIMATOR_MAX_DELAY;
    begin(&settings);
    phlock_estimator_expect(&estimator, 1.0, settings.delay);
    for (int i = 0; i < 30; i++) {
        CHECK(phlock_estimator_forecast(&estimator, state) == 1.0);
        CHECK(near(state[0], expected, 1e-12));
        CHECK(phlock_estimator_update(&estimator, NAN, &held) == PHLOCK_OK);
        expected += 0.05 * (1.0 - expected);
    }
}

static void doubts_one_wild_reading_and_gives_up_on_two(void)
{
    const phlock_estimator_settings settings = usual();
    begin(&settings);
    CHECK(phlock_estimator_update(&estimator, 1e9, &held) == PHLOCK_OK);
    CHECK(estimator.reading < 0.2);
    CHECK(phlock_estimator_update(&estimator, 1e9, &held) == PHLOCK_BAD_SIGNAL);
}

static void refuses_dynamics_that_do_not_settle_at_one(void)
{
    const phlock_dynamics bad[] = {
        {.order = 1, .a = {-1.0}, .b = {0.0}},        {.order = 1, .a = {-0.9}, .b = {0.2}},
        {.order = 2, .a = {-1.9, 1.01}, .b = {0.11}}, {.order = 2, .a = {-2.3, 1.32}, .b = {0.02}},
        {.order = 3, .a = {-0.5, 1.1, -0.55}, .b = {1.05}}, {.order = 0}, {.order = 99}};
    phlock_estimator_settings settings = usual();
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        settings.dynamics = bad[i];
        CHECK(phlock_estimator_init(&estimator, &settings) == PHLOCK_BAD_SETTING);
    }
    settings.dynamics = (phlock_dynamics){.order = 3, .a = {-2.7, 2.43, -0.729}, .b = {0.001}};
    CHECK(phlock_estimator_init(&estimator, &settings) == PHLOCK_OK);
}

int main(void)
{
    is_smooth_at_rest_and_quick_after_an_upset();
    learns_the_gain_within_bounds_and_only_when_let();
    follows_a_probe_that_gets_noisy();
    forecasts_exactly_across_the_longest_delay();
    doubts_one_wild_reading_and_gives_up_on_two();
    refuses_dynamics_that_do_not_settle_at_one();
    return finish();
}
