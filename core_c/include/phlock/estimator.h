/* Estimates a tank's state, load and gain from readings that are late, curved and noisy.
 *
 *     moves -> dead time -> gain -> rest -> B/A -> level -> curve -> sensor lag -> + noise
 *
 * The level is the measurement behind the inverse curve, and `rest` is the level that the tank is
 * heading for. A move is a change of `rest` that the model promises; a change of load is one that
 * nobody announced. As only changes are modelled, a controller on this estimate has no offset.
 *
 * Two extended Kalman filters run side by side, mixed by how well each predicts the readings (the
 * interacting multiple models of Blom and Bar-Shalom, 1988). The calm one expects the load to
 * drift, the alert one to jump. So the estimate is smooth at rest and quick after an upset. The
 * curve and the lag are inside the filters, so a reading counts for less where the curve is flat.
 *
 * Two parameters are states as well: the tank's gain over the model's, and how early its response
 * comes. The size of the noise is followed too. Times are in samples. */
#ifndef PHLOCK_ESTIMATOR_H
#define PHLOCK_ESTIMATOR_H

#include "phlock/adaptation.h"
#include "phlock/spline.h"

#define PHLOCK_ESTIMATOR_MAX_ORDER 10
#define PHLOCK_ESTIMATOR_MAX_DELAY 2048
#define PHLOCK_ESTIMATOR_MAX_STATES (PHLOCK_ESTIMATOR_MAX_ORDER + 4)

/* level[k] + a[0] level[k-1] + ... = b[0] rest[k] + b[1] rest[k-1] + ...
 * It must be stable, with a steady gain of 1. */
typedef struct {
    size_t order; /* 1 to PHLOCK_ESTIMATOR_MAX_ORDER; pad the shorter of a and b with zeros */
    double a[PHLOCK_ESTIMATOR_MAX_ORDER], b[PHLOCK_ESTIMATOR_MAX_ORDER];
} phlock_dynamics;

/* Takes the `order` values of `state`, whose first is the level, one sample on. */
static inline void phlock_dynamics_step(const phlock_dynamics *dynamics, double *state, double rest)
{
    const double level = state[0];
    for (size_t i = 0; i < dynamics->order; i++) {
        const double carried = i + 1 < dynamics->order ? state[i + 1] : 0.0;
        state[i] = carried + dynamics->b[i] * rest - dynamics->a[i] * level;
    }
}

typedef struct {
    phlock_dynamics dynamics;
    size_t delay;       /* from a move to the first reading that shows it; 1 to MAX_DELAY */
    double sensor_pole; /* the share of a reading that the lag keeps; 0 to below 1 */
    double reaction;    /* >= 1: dead time and lesser lags together, the loop's own time scale */
    double noise;       /* > 0: standard deviation of the reading */
    double resolution;  /* >= 0: noise granted to the level, which caps the filters' speed */
    double jitter;      /* >= 0: noise granted to a reading's time, for when the level moves fast */
    double drift;       /* > 0: standard deviation of the change of `rest` in a calm sample */
    double upset;       /* >= drift: the same in an alert one */
    double least_gain, most_gain; /* 0 < least_gain <= 1 <= most_gain */
    double timing_error;          /* >= 0: standard deviation of the error in `reaction` */
    const phlock_spline *curve;   /* borrowed; NULL for none */
} phlock_estimator_settings;

typedef struct {
    double mean[PHLOCK_ESTIMATOR_MAX_STATES];
    double covariance[PHLOCK_ESTIMATOR_MAX_STATES][PHLOCK_ESTIMATOR_MAX_STATES];
} phlock_belief;

typedef struct {
    /* For the caller to read. */
    double reading; /* without its noise */
    double noise;   /* as seen lately; from 1 to 10 times the setting */
    double gain;
    double alertness; /* the probability that an upset is under way */

    /* Private. */
    phlock_estimator_settings settings;
    phlock_belief calm, alert;
    double timing, surprise;
    bool doubted;
    size_t now;
    double arriving[PHLOCK_ESTIMATOR_MAX_DELAY]; /* a ring of moves, by time of arrival */
} phlock_estimator;

/* Copies `settings`. PHLOCK_BAD_SETTING or PHLOCK_NOT_RISING on failure. Start it before use. */
phlock_status phlock_estimator_init(phlock_estimator *estimator,
                                    const phlock_estimator_settings *settings);

/* Takes the tank to be near rest at a usable `reading`. Gain, timing and noise stay as learnt. */
void phlock_estimator_start(phlock_estimator *estimator, double reading);

/* Announces a move that reaches `rest` at the `delay`th update from now, 1 to MAX_DELAY. */
void phlock_estimator_expect(phlock_estimator *estimator, double move, size_t delay);

/* One sample on. A reading that is not usable is passed over, and a lone wild one is cut short.
 * Gain and timing change as far as `adaptation` allows, and its back-off slows both filters.
 * PHLOCK_BAD_SIGNAL if the readings are beyond any explanation: start again.
 * Costs six values of the curve and about 30 (order + 4)^2 multiplications. */
phlock_status phlock_estimator_update(phlock_estimator *estimator, double reading,
                                      const phlock_adaptation *adaptation);

/* Writes the dynamics' state as it will be just before a move made now arrives, and returns
 * `rest` at that time. Costs `delay` steps of the dynamics. */
double phlock_estimator_forecast(const phlock_estimator *estimator, double *state);

#endif
