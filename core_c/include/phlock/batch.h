/* A controller for a batch tank, which keeps all that it is given.
 *
 * Behind the inverse output curve, and divided by `gain`, the tank's level is the sum of the doses
 * that have shown. With `shortfall` the dose between the filtered level and the setpoint's, the
 * inverse input curve is applied to
 *
 *   holding + (shortfall / caution - in transit) / dosing_time.
 *
 * "In transit" is all that was dosed beyond `holding` and has not yet come through the delay, the
 * lag and the filter: a Smith predictor in which a dose counts `caution` times until it shows. On
 * a tank that is no slower than that, and at most `caution` times as sensitive, the level therefore
 * does not pass the setpoint.
 *
 * `holding` is the dose that cancels the drift. It is learnt from what it takes to keep the level
 * still, and not while the level moves, so neither an approach nor an upset winds it up. Should it
 * be too large all the same, the level's recent motion counts as in transit where that is more.
 *
 * One sign of the output is in use at a time. It gives way to the other, or to no dose where the
 * range has no other, once the level is `dead_band` past the setpoint. */
#ifndef PHLOCK_BATCH_H
#define PHLOCK_BATCH_H

#include "phlock/spline.h"

#define PHLOCK_BATCH_SLOTS 64 /* a longer delay shares each slot among several samples */

typedef struct {
    double sample_time;   /* > 0 */
    double gain;          /* of the level, for a unit of linearised output and a second; not 0 */
    double delay;         /* >= 0, and at most 1e6 samples */
    double lag;           /* of mixing and the sensor; >= 0 */
    double filter_time;   /* >= 0 */
    double dosing_time;   /* >= sample_time */
    double caution;       /* >= 1 */
    double learning_time; /* of the holding dose; >= sample_time */
    double learning_step; /* the most that the holding dose changes in learning_time; >= 0 */
    double dead_band;     /* in the measurement's units; >= 0 */
    double least_output;  /* a smaller one is given as single samples of this size; >= 0 */
    double low, high;     /* of the output; low <= 0 <= high, and low < high */
    const phlock_spline *input_curve, *output_curve; /* borrowed; NULL for none */
} phlock_batch_settings;

/* The members are private. Doses are in linearised output times seconds. */
typedef struct {
    phlock_batch_settings settings;
    size_t slots, stride, slot, age;
    double rest, least, most; /* the effect of no output, and the range's effects beyond it */
    double pipe[PHLOCK_BATCH_SLOTS], mixing, filtering;
    double unknown, unknown_for; /* what may have been in transit at the reset */
    double readings[2], level, past_level, shown, motion;
    double holding, side, owed, output;
    bool taking_over;
} phlock_batch;

/* Copies `settings`, and resets. PHLOCK_BAD_SETTING or PHLOCK_NOT_RISING on failure. */
phlock_status phlock_batch_init(phlock_batch *batch, const phlock_batch_settings *settings);

/* Forgets the past. Someone else's dose may be on its way, so the error that the next step finds
 * is left alone until that dose would have shown. */
void phlock_batch_reset(phlock_batch *batch);

/* One sample. `*output` is always set, and is within the range. On PHLOCK_BAD_SIGNAL it is zero,
 * since a blind dose cannot be taken back, and the doses in transit still move on. Costs five
 * inverses and a sum over the slots. */
phlock_status phlock_batch_step(phlock_batch *batch, double measurement, double setpoint,
                                double *output);

/* Says that `applied` went to the pump in place of the last output. */
phlock_status phlock_batch_track(phlock_batch *batch, double applied);

#endif
