/* Conventions for the whole core.
 *
 * The kernels are C99. They allocate nothing, keep no globals, do no I/O, and every loop has a
 * stated bound. The caller supplies all memory, and keeps it alive and in place while a kernel
 * refers to it. Pointers are not NULL unless a header allows it. An object belongs to one thread
 * at a time, unless it is only passed as const. Times are in seconds. Compile with -std=c99 and
 * without -ffast-math: results are then the same, bit for bit, on x86-64 and ARM. */
#ifndef PHLOCK_STATUS_H
#define PHLOCK_STATUS_H

#include <math.h>
#include <stdbool.h>

typedef enum {
    PHLOCK_OK = 0,
    PHLOCK_BAD_SETTING, /* a setting is out of bounds; the object must not be used */
    PHLOCK_BAD_SIGNAL,  /* a signal is not usable; the state is unchanged */
    PHLOCK_NOT_RISING   /* a curve cannot be inverted */
} phlock_status;

/* No real signal is this large, and one that is would swamp a state for ever. */
#define PHLOCK_SIGNAL_LIMIT 1e12

/* False for NaN and infinity too. */
static inline bool phlock_usable(double signal)
{
    return fabs(signal) <= PHLOCK_SIGNAL_LIMIT;
}

static inline bool phlock_within(double setting, double least)
{
    return setting >= least && phlock_usable(setting);
}

static inline double phlock_clamp(double value, double low, double high)
{
    const double raised = value > low ? value : low; /* NaN becomes `low` */
    return raised < high ? raised : high;
}

#endif
