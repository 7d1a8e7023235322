#include "check.h"
#include "phlock/arx.h"

static void forecast_matches_steps(void)
{
    const double b[] = {0.3, -0.1, 0.05}, a[] = {2.0, -2.2, 0.6};
    const phlock_arx_model model = {b, a, 3, 3, 4};
    double memory[PHLOCK_ARX_MEMORY(3, 3, 4)], inputs[13], outputs[13];
    phlock_arx arx;
    CHECK(phlock_arx_init(&arx, &model, memory, 9) == PHLOCK_BAD_SETTING);
    CHECK(phlock_arx_init(&arx, &model, memory, 10) == PHLOCK_OK);
    for (int trial = 0; trial < 20; trial++) {
        for (int i = 0; i < 13; i++) {
            inputs[i] = uniform(-1, 1);
        }
        CHECK(phlock_arx_observe(&arx, uniform(-1, 1)) == PHLOCK_OK);
        CHECK(phlock_arx_observe(&arx, NAN) == PHLOCK_BAD_SIGNAL);
        CHECK(phlock_arx_forecast(&arx, inputs, outputs, 13) == PHLOCK_OK);
        for (int i = 0; i < 13; i++) {
            CHECK(record(phlock_arx_step(&arx, inputs[i])) == outputs[i]);
        }
    }
}

static void an_unstable_model_stays_finite(void)
{
    const double b[] = {1.0}, a[] = {1.0, -10.0};
    const phlock_arx_model model = {b, a, 1, 2, 1};
    double memory[PHLOCK_ARX_MEMORY(1, 2, 1)];
    phlock_arx arx;
    CHECK(phlock_arx_init(&arx, &model, memory, 4) == PHLOCK_OK);
    CHECK(phlock_arx_step(&arx, 1.0) == 1.0);
    CHECK(phlock_arx_step(&arx, NAN) == 11.0);
    for (int i = 0; i < 1000; i++) {
        CHECK(phlock_usable(phlock_arx_step(&arx, INFINITY)));
    }
}

int main(void)
{
    forecast_matches_steps();
    an_unstable_model_stays_finite();
    return finish();
}
