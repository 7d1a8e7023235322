/* A PID controller between the inverses of a tank's curves.
 *
 * With y and r the measurement and setpoint behind the inverse output curve, and
 * d = s / (1 + s filter_time) y, the input curve's inverse is applied to
 *
 *   parallel:  gain (weight r - y - derivative_time d + (r - y) / (s integral_time))
 *   series:    gain (weight r - z + (r - z) / (s integral_time)),
 *              z = y + (derivative_time - filter_time) d, a lead-lag on the measurement.
 *
 * The derivative is a backward difference, the integral a forward sum. While a limit holds the
 * output, the integral follows the applied output with time constant integral_time, so the output
 * leaves the limit no later than the error changes sign.
 *
 * To change mode, gains or curves without a bump: init (if settings change), then reset. */
#ifndef PHLOCK_PID_H
#define PHLOCK_PID_H

#include "phlock/spline.h"

typedef enum { PHLOCK_PID_PARALLEL, PHLOCK_PID_SERIES } phlock_pid_form;

typedef struct {
    phlock_pid_form form;
    double sample_time;      /* > 0 */
    double gain;             /* not 0; negative where more output lowers the measurement */
    double integral_time;    /* > 0 */
    double derivative_time;  /* >= 0 */
    double filter_time;      /* >= 0 */
    double setpoint_weight;  /* >= 0 */
    double feedforward_gain; /* linearised output for each unit of flow */
    double low, high;        /* of the output; low < high */
    double rate_limit;       /* output units a second, > 0; INFINITY for none */
    const phlock_spline *input_curve, *output_curve; /* borrowed; NULL for none */
} phlock_pid_settings;

/* The members are private. */
typedef struct {
    phlock_pid_settings settings;
    double lead, integral_lead, rate_memory, rate_gain, reset_rate, largest_move, largest_feed;
    double integral, rate, level, flow, output, effect, setpoint, target;
    size_t piece;
    bool taking_over;
} phlock_pid;

/* Copies `settings`. Until a reset, the output is the one nearest to zero.
 * PHLOCK_BAD_SETTING or PHLOCK_NOT_RISING on failure. */
phlock_status phlock_pid_init(phlock_pid *pid, const phlock_pid_settings *settings);

/* The next step returns `output`, brought within range, and later steps go on from there.
 * PHLOCK_BAD_SIGNAL if `output` is not usable. */
phlock_status phlock_pid_reset(phlock_pid *pid, double output);

/* One sample. `*output` is always set, and is within the range and the rate limit. On
 * PHLOCK_BAD_SIGNAL it is the last output. Changes of `flow` are fed forward; pass NAN where
 * there is none, and it may come and go without a bump. A change that asks for over ten times the
 * output range is ignored. Costs at most three inverses. */
phlock_status phlock_pid_step(phlock_pid *pid, double measurement, double setpoint, double flow,
                              double *output);

/* Says that `applied` went to the pump in place of the last output. */
phlock_status phlock_pid_track(phlock_pid *pid, double applied);

#endif
