/* Watches a loop's error, and says when to learn, how far to back off, and when to retune.
 *
 * Learning is on only for a while after the error has stood clear of the noise. At a steady
 * setpoint the pump merely answers noise, and a gain learnt from that would drift. Two things teach
 * too low a gain, and so too forceful a controller: a creeping load, whose errors are faint, and a
 * wide swing, which reaches the flat ends of the curve. Learning is restricted for both.
 *
 * An oscillation is a run of swings to alternate sides that clear the noise, come quickly and do
 * not die away (after Hagglund, 1995). Each one found raises the back-off, which then wears off
 * slowly. Times are in samples. */
#ifndef PHLOCK_ADAPTATION_H
#define PHLOCK_ADAPTATION_H

#include "phlock/status.h"

typedef enum {
    PHLOCK_LEARNING_HELD,
    PHLOCK_LEARNING_FAINT, /* the gain may not fall below the model's */
    PHLOCK_LEARNING_FREE,
    PHLOCK_LEARNING_WARY /* the loop is swinging: the gain may rise at once, but fall only slowly */
} phlock_learning;

typedef struct {
    /* For the caller to read. */
    phlock_learning learning;
    double backoff; /* from 1, none, to `most_backoff` */
    bool stale;     /* the gain has long been far from the model's, or the back-off high */

    /* Private. */
    double reaction, most_backoff;
    double faint_left, free_left, misfit_time;
    double setpoint, side, swing_time, peaks[3]; /* of this swing, and the two before */
    unsigned swings;
} phlock_adaptation;

/* `reaction` is the loop's time scale. PHLOCK_BAD_SETTING unless both are usable and at least 1. */
phlock_status phlock_adaptation_init(phlock_adaptation *adaptation, double reaction,
                                     double most_backoff);

/* One sample. `reading` should be filtered, `noise` is the standard deviation of the raw one, and
 * `gain` is the tank's over the model's. All must be usable. The cost is constant. */
void phlock_adaptation_update(phlock_adaptation *adaptation, double reading, double setpoint,
                              double noise, double gain);

#endif
