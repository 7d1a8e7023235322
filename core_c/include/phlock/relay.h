/* A relay for feedback experiments, which measures its own cycles.
 *
 * The error is setpoint minus measurement or, with `integrate`, the integral of that. The output
 * is `high` once the error exceeds `hysteresis`, and `low` once it falls below minus that. It
 * starts at `high`. Where more output lowers the measurement, swap the levels. */
#ifndef PHLOCK_RELAY_H
#define PHLOCK_RELAY_H

#include <stdint.h>

#include "phlock/status.h"

typedef struct {
    double sample_time; /* > 0 */
    double high, low;
    double hysteresis; /* >= 0 */
    bool integrate;
} phlock_relay_settings;

/* From one switch to `high` until the next. */
typedef struct {
    double high_time, low_time; /* seconds at each level */
    double peak, trough;        /* extremes of measurement minus setpoint */
} phlock_cycle;

typedef struct {
    /* For the caller to read. */
    bool is_high;
    uint32_t cycles;         /* whole cycles so far */
    phlock_cycle last_cycle; /* zeros until there is one */
    /* Private. */
    phlock_relay_settings settings;
    phlock_cycle running;
    double integral;
    bool cycling;
} phlock_relay;

/* Copies `settings`. PHLOCK_BAD_SETTING on failure. */
phlock_status phlock_relay_init(phlock_relay *relay, const phlock_relay_settings *settings);

/* New levels from the next step on. On PHLOCK_BAD_SIGNAL the old ones stay. */
phlock_status phlock_relay_set_levels(phlock_relay *relay, double high, double low);

/* One sample, in constant time. `*output` is always set: on PHLOCK_BAD_SIGNAL to the present
 * level. */
phlock_status phlock_relay_step(phlock_relay *relay, double measurement, double setpoint,
                                double *output);

#endif
