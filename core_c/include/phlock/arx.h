/* An ARX predictor with dead time:
 *
 *   a[0] y(k) + a[1] y(k-1) + ... = b[0] u(k - delay) + b[1] u(k - delay - 1) + ...
 *
 * A step costs one multiplication for each coefficient, whatever the delay. */
#ifndef PHLOCK_ARX_H
#define PHLOCK_ARX_H

#include <stddef.h>

#include "phlock/status.h"

#define PHLOCK_ARX_MAX_TERMS 256
#define PHLOCK_ARX_MAX_DELAY 100000

typedef struct {
    const double *b, *a;     /* borrowed; a[0] is not 0 */
    size_t b_count, a_count; /* 1 to PHLOCK_ARX_MAX_TERMS */
    size_t delay;            /* samples, 1 to PHLOCK_ARX_MAX_DELAY */
} phlock_arx_model;

/* The members are private. */
typedef struct {
    double *values;
    size_t count, newest;
} phlock_history;

typedef struct {
    phlock_arx_model model;
    phlock_history inputs, outputs;
} phlock_arx;

/* How many doubles of memory a predictor needs. */
#define PHLOCK_ARX_MEMORY(b_count, a_count, delay) ((b_count) + (a_count) + (delay))

/* Starts at rest at zero, and borrows `memory`. PHLOCK_BAD_SETTING on failure. */
phlock_status phlock_arx_init(phlock_arx *arx, const phlock_arx_model *model, double *memory,
                              size_t memory_count);

/* Fills the past with constants. */
phlock_status phlock_arx_reset(phlock_arx *arx, double input, double output);

/* The newest output: always usable, since an unstable model saturates at PHLOCK_SIGNAL_LIMIT. */
double phlock_arx_output(const phlock_arx *arx);

/* Holds `input` for a sample and returns the next output. An input that is not usable is taken
 * to be the previous one. Steps alone make a free run. */
double phlock_arx_step(phlock_arx *arx, double input);

/* Replaces the newest output by a measured one, which makes the next step a one-step prediction. */
phlock_status phlock_arx_observe(phlock_arx *arx, double output);

/* What `count` steps would return, without taking them. The arrays do not overlap.
 * On PHLOCK_BAD_SIGNAL, `outputs` is untouched. */
phlock_status phlock_arx_forecast(const phlock_arx *arx, const double *inputs, double *outputs,
                                  size_t count);

#endif
