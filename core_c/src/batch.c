#include "phlock/batch.h"

#define LONGEST_DELAY 1e6 /* samples */
/* A level that moves is put down to the doses, even if it moves only this share of their due. */
#define LEAST_RESPONSE 0.5

static double larger(double a, double b)
{
    return a > b ? a : b;
}

static bool valid(const phlock_batch_settings *s)
{
    const double least = 1.0 / PHLOCK_SIGNAL_LIMIT;
    return phlock_within(s->sample_time, least) && phlock_within(fabs(s->gain), least) &&
           phlock_within(s->delay, 0.0) && s->delay <= LONGEST_DELAY * s->sample_time &&
           phlock_within(s->lag, 0.0) && phlock_within(s->filter_time, 0.0) &&
           phlock_within(s->dosing_time, s->sample_time) && phlock_within(s->caution, 1.0) &&
           phlock_within(s->learning_time, s->sample_time) &&
           phlock_within(s->learning_step, 0.0) && phlock_within(s->dead_band, 0.0) &&
           phlock_within(s->least_output, 0.0) && phlock_within(-s->low, 0.0) &&
           phlock_within(s->high, 0.0) && s->low < s->high;
}

phlock_status phlock_batch_init(phlock_batch *batch, const phlock_batch_settings *settings)
{
    if (!valid(settings)) {
        return PHLOCK_BAD_SETTING;
    }
    if (!phlock_invertible(settings->input_curve) || !phlock_invertible(settings->output_curve)) {
        return PHLOCK_NOT_RISING;
    }
    batch->settings = *settings;
    phlock_batch_reset(batch);
    return PHLOCK_OK;
}

void phlock_batch_reset(phlock_batch *batch)
{
    const phlock_batch_settings s = batch->settings;
    const double samples = s.delay / s.sample_time;
    const size_t whole = (size_t)samples, delay = (double)whole < samples ? whole + 1 : whole;
    const size_t stride = delay / (PHLOCK_BATCH_SLOTS - 1) + 1;
    const double rest = phlock_through(s.input_curve, 0.0);
    *batch = (phlock_batch){
        .settings = s,
        .slots = (delay + stride - 1) / stride + 1,
        .stride = stride,
        .rest = rest,
        .least = phlock_through(s.input_curve, s.low) - rest,
        .most = phlock_through(s.input_curve, s.high) - rest,
        .unknown_for = s.delay + s.lag + s.filter_time,
        .side = s.high > 0.0 ? 1.0 : -1.0,
        .taking_over = true,
    };
}

/* The share of its contents that a first-order lag lets go in a sample. */
static double share(const phlock_batch_settings *s, double lag)
{
    return s->sample_time / (s->sample_time + lag);
}

static double dose_for(const phlock_batch_settings *s, double measurement)
{
    return phlock_back_through(s->output_curve, measurement) / s->gain;
}

/* Sends the last sample's dose on its way, and moves the earlier ones on. */
static void carry(phlock_batch *b)
{
    const phlock_batch_settings *s = &b->settings;
    const double effect = phlock_through(s->input_curve, b->output) - b->rest;
    b->pipe[b->slot] += (effect - b->holding) * s->sample_time;
    if (++b->age == b->stride) {
        b->age = 0;
        b->slot = (b->slot + 1) % b->slots;
        b->mixing += b->pipe[b->slot];
        b->pipe[b->slot] = 0.0;
    }
    const double mixed = share(s, s->lag) * b->mixing;
    b->mixing -= mixed;
    b->filtering += mixed;
}

static double in_transit(const phlock_batch *b)
{
    double total = b->unknown + b->mixing + b->filtering;
    for (size_t slot = 0; slot < b->slots; slot++) {
        total += b->pipe[slot];
    }
    return total;
}

/* Filters the level and the doses alike, and returns the dose that should have shown just now. */
static double observe(phlock_batch *b, double reading)
{
    const double weight = share(&b->settings, b->settings.filter_time);
    const double older = b->readings[0], old = b->readings[1], shown = weight * b->filtering;
    const double median =
        older < old ? phlock_clamp(reading, older, old) : phlock_clamp(reading, old, older);
    b->readings[0] = old;
    b->readings[1] = reading;
    b->level += weight * (median - b->level);
    b->filtering -= shown;
    return shown;
}

/* Doses that should have shown, beyond what the level's motion accounts for, went to the drift. */
static void learn(phlock_batch *b, double shown, double band)
{
    const phlock_batch_settings *s = &b->settings;
    const double weight = share(s, s->delay + s->lag + s->filter_time);
    const double moved = b->level - b->past_level;
    b->past_level += weight * moved;
    b->shown += weight * (shown - b->shown);
    b->motion = larger((1.0 - weight) * b->motion, weight * (fabs(moved) - band / 2.0));

    const double excused = b->motion / LEAST_RESPONSE;
    const double lost = (b->shown - phlock_clamp(b->shown, -excused, excused)) / s->sample_time;
    const double change = phlock_clamp(lost, -s->learning_step, s->learning_step);
    b->holding =
        phlock_clamp(b->holding + change * s->sample_time / s->learning_time, b->least, b->most);
}

/* The output for an effect, on the side in use, and never between zero and least_output. */
static double dose(phlock_batch *b, double effect)
{
    const phlock_batch_settings *s = &b->settings;
    const double full = b->side > 0.0 ? s->high : -s->low;
    const double wanted = b->side * phlock_back_through(s->input_curve, b->rest + effect);
    double size = b->side * effect > 0.0 ? phlock_clamp(wanted, 0.0, full) : 0.0;
    if (size > 0.0 && size < s->least_output) {
        b->owed += size;
        size = b->owed > 0.0 ? phlock_clamp(s->least_output, 0.0, full) : 0.0;
        b->owed -= size;
    }
    return size > 0.0 ? b->side * size : 0.0;
}

phlock_status phlock_batch_step(phlock_batch *b, double measurement, double setpoint,
                                double *output)
{
    const phlock_batch_settings *s = &b->settings;
    const double reading = dose_for(s, measurement), target = dose_for(s, setpoint);
    carry(b);
    if (!phlock_usable(reading) || !phlock_usable(target)) {
        *output = b->output = 0.0;
        return PHLOCK_BAD_SIGNAL;
    }
    if (b->taking_over) {
        b->taking_over = false;
        b->readings[0] = b->readings[1] = b->level = b->past_level = reading;
        b->unknown = (target - reading) / s->caution;
    }
    if (b->unknown_for < 0.0) {
        b->unknown = 0.0;
    } else {
        b->unknown_for -= s->sample_time;
    }

    const double band =
        fabs(dose_for(s, setpoint + s->dead_band) - dose_for(s, setpoint - s->dead_band)) / 2.0;
    learn(b, observe(b, reading), band);
    const double shortfall = target - b->level;
    if (b->side * shortfall < -band) {
        b->side = -b->side;
    }
    /* Where the holding dose is too large, the level's own motion is the better warning. */
    const double coasting = (b->side * (b->level - b->past_level) - band / 2.0) / s->caution;
    const double counted = b->side * in_transit(b);
    const double coming = b->side * (coasting > 0.0 ? larger(counted, coasting) : counted);
    const double extra = (shortfall / s->caution - coming) / s->dosing_time;
    *output = b->output = dose(b, b->holding + extra);
    return PHLOCK_OK;
}

phlock_status phlock_batch_track(phlock_batch *batch, double applied)
{
    if (!phlock_usable(applied)) {
        return PHLOCK_BAD_SIGNAL;
    }
    batch->output = phlock_clamp(applied, batch->settings.low, batch->settings.high);
    return PHLOCK_OK;
}
