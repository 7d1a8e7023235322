#include "phlock/arx.h"

static double past(const phlock_history *history, size_t age)
{
    const size_t newest = history->newest;
    return history->values[age <= newest ? newest - age : newest + history->count - age];
}

static void remember(phlock_history *history, double value)
{
    history->newest = history->newest + 1 < history->count ? history->newest + 1 : 0;
    history->values[history->newest] = value;
}

static void fill(phlock_history *history, double value)
{
    for (size_t i = 0; i < history->count; i++) {
        history->values[i] = value;
    }
}

static bool all_usable(const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (!phlock_usable(values[i])) {
            return false;
        }
    }
    return true;
}

static bool valid_terms(const double *terms, size_t count)
{
    return count >= 1 && count <= PHLOCK_ARX_MAX_TERMS && all_usable(terms, count);
}

phlock_status phlock_arx_init(phlock_arx *arx, const phlock_arx_model *model, double *memory,
                              size_t memory_count)
{
    const phlock_arx_model m = *model;
    if (!valid_terms(m.b, m.b_count) || !valid_terms(m.a, m.a_count) || m.a[0] == 0.0 ||
        m.delay < 1 || m.delay > PHLOCK_ARX_MAX_DELAY ||
        memory_count < PHLOCK_ARX_MEMORY(m.b_count, m.a_count, m.delay)) {
        return PHLOCK_BAD_SETTING;
    }
    *arx = (phlock_arx){
        .model = m,
        .outputs = {.values = memory, .count = m.a_count},
        .inputs = {.values = memory + m.a_count, .count = m.b_count + m.delay},
    };
    return phlock_arx_reset(arx, 0.0, 0.0);
}

phlock_status phlock_arx_reset(phlock_arx *arx, double input, double output)
{
    if (!phlock_usable(input) || !phlock_usable(output)) {
        return PHLOCK_BAD_SIGNAL;
    }
    fill(&arx->inputs, input);
    fill(&arx->outputs, output);
    return PHLOCK_OK;
}

double phlock_arx_output(const phlock_arx *arx)
{
    return past(&arx->outputs, 0);
}

/* A signal whose history goes on into the first `ahead` of `future`. */
static double recall(const phlock_history *history, const double *future, size_t ahead, size_t age)
{
    return age < ahead ? future[ahead - 1 - age] : past(history, age - ahead);
}

/* The output after inputs[0..index], given outputs[0..index - 1]. */
static double predict(const phlock_arx *arx, const double *inputs, const double *outputs,
                      size_t index)
{
    const phlock_arx_model *m = &arx->model;
    double sum = 0.0;
    for (size_t i = 0; i < m->b_count; i++) {
        sum += m->b[i] * recall(&arx->inputs, inputs, index + 1, m->delay - 1 + i);
    }
    for (size_t i = 1; i < m->a_count; i++) {
        sum -= m->a[i] * recall(&arx->outputs, outputs, index, i - 1);
    }
    return phlock_clamp(sum / m->a[0], -PHLOCK_SIGNAL_LIMIT, PHLOCK_SIGNAL_LIMIT);
}

double phlock_arx_step(phlock_arx *arx, double input)
{
    const double held = phlock_usable(input) ? input : past(&arx->inputs, 0);
    const double output = predict(arx, &held, NULL, 0);
    remember(&arx->inputs, held);
    remember(&arx->outputs, output);
    return output;
}

phlock_status phlock_arx_observe(phlock_arx *arx, double output)
{
    if (!phlock_usable(output)) {
        return PHLOCK_BAD_SIGNAL;
    }
    arx->outputs.values[arx->outputs.newest] = output;
    return PHLOCK_OK;
}

phlock_status phlock_arx_forecast(const phlock_arx *arx, const double *inputs, double *outputs,
                                  size_t count)
{
    if (!all_usable(inputs, count)) {
        return PHLOCK_BAD_SIGNAL;
    }
    for (size_t i = 0; i < count; i++) {
        outputs[i] = predict(arx, inputs, outputs, i);
    }
    return PHLOCK_OK;
}
