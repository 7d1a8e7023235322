#include "phlock/adaptation.h"

/* In standard deviations of the noise. */
#define FAINT 3.0
#define CLEAR 10.0
#define SWING 2.5

/* In reaction times. */
#define FAINT_SPELL 200.0
#define CLEAR_SPELL 10.0
#define LONGEST_SWING 10.0
#define RECOVERY 500.0
#define STALE_AFTER 50.0

#define SUSTAINED 0.6 /* of the peak one cycle before */
#define SUSPECT 2     /* swings in a row make learning wary */
#define SWINGS 4      /* and these make an oscillation */
#define BACKOFF_STEP 1.5
#define HIGH_BACKOFF 2.0
#define HIGH_GAIN 2.0
#define LOW_GAIN 0.55

phlock_status phlock_adaptation_init(phlock_adaptation *a, double reaction, double most_backoff)
{
    *a = (phlock_adaptation){.backoff = 1.0, .reaction = reaction, .most_backoff = most_backoff};
    const bool valid =
        reaction >= 1.0 && most_backoff >= 1.0 && phlock_usable(reaction + most_backoff);
    return valid ? PHLOCK_OK : PHLOCK_BAD_SETTING;
}

static bool quick(const phlock_adaptation *a)
{
    return a->swing_time < LONGEST_SWING * a->reaction * a->backoff;
}

static void end_swing(phlock_adaptation *a)
{
    a->swings = quick(a) && a->peaks[0] > SUSTAINED * a->peaks[2] ? a->swings + 1 : 0;
    if (a->swings >= SWINGS) {
        a->swings = SUSPECT;
        a->backoff = phlock_clamp(BACKOFF_STEP * a->backoff, 1.0, a->most_backoff);
    }
    a->peaks[2] = a->peaks[1];
    a->peaks[1] = a->peaks[0];
    a->peaks[0] = a->swing_time = 0.0;
}

void phlock_adaptation_update(phlock_adaptation *a, double reading, double setpoint, double noise,
                              double gain)
{
    const double error = reading - setpoint, size = fabs(error);
    if (fabs(setpoint - a->setpoint) > SWING * noise) { /* what follows is no fault of the loop */
        a->setpoint = setpoint;
        a->swings = 0;
    }
    a->swing_time += 1.0;
    if (size > SWING * noise && error * a->side <= 0.0) {
        end_swing(a);
        a->side = error;
    }
    a->peaks[0] = size > a->peaks[0] ? size : a->peaks[0];
    a->backoff -= (a->backoff - 1.0) / (RECOVERY * a->reaction);

    a->faint_left = size > FAINT * noise ? FAINT_SPELL * a->reaction : a->faint_left - 1.0;
    a->free_left = size > CLEAR * noise ? CLEAR_SPELL * a->reaction : a->free_left - 1.0;
    if (a->free_left > 0.0) {
        const bool swinging = a->swings >= SUSPECT && quick(a);
        a->learning = swinging ? PHLOCK_LEARNING_WARY : PHLOCK_LEARNING_FREE;
    } else {
        a->learning = a->faint_left > 0.0 ? PHLOCK_LEARNING_FAINT : PHLOCK_LEARNING_HELD;
    }

    const bool misfit = gain > HIGH_GAIN || gain < LOW_GAIN || a->backoff > HIGH_BACKOFF;
    const double patience = STALE_AFTER * a->reaction;
    a->misfit_time = phlock_clamp(a->misfit_time + (misfit ? 1.0 : -1.0), 0.0, patience);
    a->stale = a->misfit_time >= patience || (a->stale && a->misfit_time > 0.0);
}
