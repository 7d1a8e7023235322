#include "phlock/estimator.h"

#define MAX_STATES PHLOCK_ESTIMATOR_MAX_STATES
#define MAX_DELAY PHLOCK_ESTIMATOR_MAX_DELAY

/* Found by search over simulated tanks. None is critical. */
#define CALM_SPELL 1000.0  /* reaction times from one upset to the next */
#define ALERT_SPELL 6.0    /* reaction times that one lasts */
#define GAIN_DOUBT 0.3     /* standard deviation of the gain, as a share, at its greatest */
#define GAIN_MEMORY 7.0    /* reaction times in which that doubt comes back */
#define WARY_FALL 10.0     /* reaction times in which a wary gain may fall e-fold */
#define TIMING_RENEWAL 0.3 /* share of the timing error that an upset brings back */
#define LEVEL_ERROR 0.15   /* the model's error in the level, as a share of the level's change */
#define CHORD 1.5          /* standard deviations each way, over which the curve is linearised */

#define WILD 10.0        /* standard deviations beyond which a reading needs a second to back it */
#define ABSURD 1e4       /* and beyond which it cannot be this tank's */
#define NOISE_PACE 1.015 /* the factor by which the noise's estimate moves in a sample */
#define NOISE_CEILING 10.0

enum { REST, GAIN, TIMING, READING, LEVEL }; /* the dynamics' other states follow the level */

static double square(double x)
{
    return x * x;
}

static size_t state_count(const phlock_estimator *e)
{
    return LEVEL + e->settings.dynamics.order;
}

/* The Schur-Cohn test. */
static bool stable(const phlock_dynamics *dynamics)
{
    phlock_dynamics reduced = *dynamics;
    for (size_t last = dynamics->order; last-- > 0;) {
        const phlock_dynamics before = reduced;
        const double reflection = before.a[last];
        if (!(fabs(reflection) < 1.0)) {
            return false;
        }
        for (size_t i = 0; i < last; i++) {
            reduced.a[i] =
                (before.a[i] - reflection * before.a[last - 1 - i]) / (1.0 - square(reflection));
        }
    }
    return true;
}

static bool valid(const phlock_estimator_settings *s)
{
    const double least = 1.0 / PHLOCK_SIGNAL_LIMIT;
    if (s->dynamics.order < 1 || s->dynamics.order > PHLOCK_ESTIMATOR_MAX_ORDER) {
        return false;
    }
    double above = 0.0, below = 1.0;
    for (size_t i = 0; i < s->dynamics.order; i++) {
        above += s->dynamics.b[i];
        below += s->dynamics.a[i];
    }
    return stable(&s->dynamics) && fabs(above - below) <= 1e-6 * below && s->delay >= 1 &&
           s->delay <= MAX_DELAY && s->sensor_pole >= 0.0 && s->sensor_pole < 1.0 &&
           phlock_within(s->reaction, 1.0) && phlock_within(s->noise, least) &&
           phlock_within(s->resolution, 0.0) && phlock_within(s->drift, least * least) &&
           phlock_within(s->upset, s->drift) && s->least_gain >= least && s->least_gain <= 1.0 &&
           phlock_within(s->most_gain, 1.0) && phlock_within(s->timing_error, 0.0) &&
           phlock_within(s->jitter, 0.0);
}

phlock_status phlock_estimator_init(phlock_estimator *e, const phlock_estimator_settings *settings)
{
    if (!valid(settings)) {
        return PHLOCK_BAD_SETTING;
    }
    if (!phlock_invertible(settings->curve)) {
        return PHLOCK_NOT_RISING;
    }
    e->settings = *settings;
    e->noise = settings->noise;
    e->gain = 1.0;
    e->timing = 0.0;
    return PHLOCK_OK;
}

static double gain_doubt(const phlock_estimator_settings *s, double gain)
{
    return s->least_gain < s->most_gain ? square(GAIN_DOUBT * gain) : 0.0;
}

void phlock_estimator_start(phlock_estimator *e, double reading)
{
    const phlock_estimator_settings *s = &e->settings;
    const double level = phlock_back_through(s->curve, reading);
    const double blur = phlock_back_through(s->curve, reading + e->noise) - level;
    phlock_belief *belief = &e->calm;
    *belief = (phlock_belief){
        .mean = {[REST] = level, [GAIN] = e->gain, [TIMING] = e->timing, [READING] = reading},
    };
    double carried = 0.0;
    for (size_t i = s->dynamics.order; i-- > 0;) {
        carried += (s->dynamics.b[i] - s->dynamics.a[i]) * level;
        belief->mean[LEVEL + i] = carried;
    }
    belief->covariance[REST][REST] = square(s->upset);
    belief->covariance[GAIN][GAIN] = gain_doubt(s, e->gain);
    belief->covariance[TIMING][TIMING] = square(s->timing_error);
    belief->covariance[READING][READING] = square(e->noise);
    belief->covariance[LEVEL][LEVEL] = square(blur);
    e->alert = *belief;
    e->alertness = 0.5;
    e->reading = reading;
    e->surprise = 0.0;
    e->doubted = false;
    e->now = 0;
    for (size_t i = 0; i < MAX_DELAY; i++) {
        e->arriving[i] = 0.0;
    }
}

void phlock_estimator_expect(phlock_estimator *e, double move, size_t delay)
{
    e->arriving[(e->now + delay) % MAX_DELAY] += move;
}

/* Moves each belief towards the other by its share, keeping the mixture's mean and covariance. */
static void interact(phlock_estimator *e, double calm_share, double alert_share)
{
    double gap[MAX_STATES];
    for (size_t i = 0; i < state_count(e); i++) {
        gap[i] = e->alert.mean[i] - e->calm.mean[i];
        e->calm.mean[i] += calm_share * gap[i];
        e->alert.mean[i] -= alert_share * gap[i];
        for (size_t j = 0; j <= i; j++) {
            const double calm = e->calm.covariance[i][j], alert = e->alert.covariance[i][j];
            const double spread = gap[i] * gap[j];
            e->calm.covariance[i][j] = e->calm.covariance[j][i] =
                calm + calm_share * (alert - calm + (1.0 - calm_share) * spread);
            e->alert.covariance[i][j] = e->alert.covariance[j][i] =
                alert + alert_share * (calm - alert + (1.0 - alert_share) * spread);
        }
    }
}

/* Lets a parameter become less certain by a share of its greatest variance, up to that. */
static void renew(phlock_belief *belief, size_t state, double greatest, double share)
{
    if (belief->covariance[state][state] < greatest) {
        belief->covariance[state][state] += share * greatest;
    }
}

/* One sample of the model, linearised. */
typedef struct {
    double move, rise, slope; /* what arrives, the level's change, and the curve's slope */
} transition;

static void propagate(const phlock_estimator_settings *s, const transition *t, double *state)
{
    state[REST] += t->move * state[GAIN];
    phlock_dynamics_step(&s->dynamics, state + LEVEL, state[REST]);
    const double seen = t->slope * (state[LEVEL] + t->rise * state[TIMING]);
    state[READING] = seen + s->sensor_pole * (state[READING] - seen);
}

/* Takes `belief` one sample on, and returns the variance of the next reading about its mean. */
static double predict(const phlock_estimator *e, phlock_belief *belief, double load_change,
                      double backoff)
{
    const phlock_estimator_settings *s = &e->settings;
    double *mean = belief->mean, (*covariance)[MAX_STATES] = belief->covariance;
    const double level = mean[LEVEL], reading = mean[READING], taken = 1.0 - s->sensor_pole;
    transition t = {.move = e->arriving[e->now]};
    propagate(s, &t, mean);
    t.rise = mean[LEVEL] - level;

    /* A chord, unlike a tangent, allows for the bends within the level's uncertainty. */
    const double seen = mean[LEVEL] + t.rise * mean[TIMING];
    const double reach = CHORD * sqrt(fabs(covariance[LEVEL][LEVEL])) + 1e-9 * fabs(seen) + 1e-30;
    const double middle = phlock_through(s->curve, seen);
    const double above = phlock_through(s->curve, seen + reach);
    const double below = phlock_through(s->curve, seen - reach);
    t.slope = (above - below) / (2.0 * reach);
    mean[READING] = reading + taken * (middle - reading);

    covariance[REST][REST] += square(load_change / backoff);
    covariance[LEVEL][LEVEL] += square(LEVEL_ERROR * t.rise);
    for (size_t i = 0; i < state_count(e); i++) {
        propagate(s, &t, covariance[i]);
        for (size_t j = 0; j < i; j++) { /* transposes as the rows become ready */
            const double swapped = covariance[i][j];
            covariance[i][j] = covariance[j][i];
            covariance[j][i] = swapped;
        }
    }
    for (size_t i = 0; i < state_count(e); i++) {
        propagate(s, &t, covariance[i]);
    }
    covariance[READING][READING] += square(taken * ((above + below) / 2.0 - middle));
    const double blur = square(s->resolution) * backoff + square(s->jitter * t.rise);
    return covariance[READING][READING] + square(e->noise) + square(t.slope) * blur;
}

static bool held(size_t state, phlock_learning learning)
{
    return learning == PHLOCK_LEARNING_HELD && (state == GAIN || state == TIMING);
}

static double gain_floor(const phlock_estimator_settings *s, double gain, phlock_learning learning)
{
    if (learning == PHLOCK_LEARNING_WARY) {
        const double fallen = gain - gain / (1.0 + WARY_FALL * s->reaction);
        return phlock_clamp(fallen, s->least_gain, s->most_gain);
    }
    return learning == PHLOCK_LEARNING_FAINT ? phlock_clamp(gain, s->least_gain, 1) : s->least_gain;
}

/* Returns the reading's likelihood. A parameter that is held still counts as uncertain (Schmidt's
 * filter). The density is Student's with 31 degrees of freedom: nearly normal, with no exp(). */
static double correct(const phlock_estimator *e, phlock_belief *belief, double reading,
                      double variance, phlock_learning learning)
{
    const phlock_estimator_settings *s = &e->settings;
    const double surprise = reading - belief->mean[READING];
    const double least_gain = gain_floor(s, belief->mean[GAIN], learning);
    double link[MAX_STATES];
    for (size_t i = 0; i < state_count(e); i++) {
        link[i] = belief->covariance[READING][i];
    }
    for (size_t i = 0; i < state_count(e); i++) {
        const double weight = link[i] / variance;
        belief->mean[i] += held(i, learning) ? 0.0 : weight * surprise;
        for (size_t j = 0; j <= i; j++) { /* `interact` mirrors this triangle */
            if (!held(i, learning) || !held(j, learning)) {
                belief->covariance[i][j] -= weight * link[j];
            }
        }
    }
    belief->mean[GAIN] = phlock_clamp(belief->mean[GAIN], least_gain, s->most_gain);
    belief->mean[TIMING] = phlock_clamp(belief->mean[TIMING], -s->reaction / 2, s->reaction / 2);
    const double base = 1.0 / (1.0 + square(surprise) / variance / 31.0);
    return square(square(square(square(base)))) / sqrt(variance) + 1e-300;
}

/* Follows the median of the surprise's change, which for white noise is 0.954 of its size. */
static void follow_noise(phlock_estimator *e, double surprise)
{
    const bool louder = fabs(surprise - e->surprise) > 0.954 * e->noise;
    const double noise = louder ? e->noise * NOISE_PACE : e->noise / NOISE_PACE;
    e->noise = phlock_clamp(noise, e->settings.noise, NOISE_CEILING * e->settings.noise);
    e->surprise = surprise;
}

static double blended(const phlock_estimator *e, size_t state)
{
    return e->calm.mean[state] + e->alertness * (e->alert.mean[state] - e->calm.mean[state]);
}

phlock_status phlock_estimator_update(phlock_estimator *e, double reading,
                                      const phlock_adaptation *adaptation)
{
    const phlock_estimator_settings *s = &e->settings;
    const double onset = 1.0 / (CALM_SPELL * s->reaction);
    const double ending = 1.0 / (1.0 + ALERT_SPELL * s->reaction);
    const double begun = (1.0 - e->alertness) * onset, ended = e->alertness * ending;
    e->alertness += begun - ended;
    interact(e, ended / (1.0 - e->alertness), begun / e->alertness);
    renew(&e->alert, TIMING, square(s->timing_error), square(TIMING_RENEWAL) * ending);
    if (adaptation->learning != PHLOCK_LEARNING_HELD) { /* buffer washes out long after an upset */
        const double share = 1.0 / (GAIN_MEMORY * s->reaction);
        renew(&e->calm, GAIN, gain_doubt(s, e->calm.mean[GAIN]), share);
        renew(&e->alert, GAIN, gain_doubt(s, e->alert.mean[GAIN]), share);
    }

    e->now = (e->now + 1) % MAX_DELAY;
    const double calm_variance = predict(e, &e->calm, s->drift, adaptation->backoff);
    const double alert_variance = predict(e, &e->alert, s->upset, adaptation->backoff);
    e->arriving[e->now] = 0.0;
    if (!(calm_variance > 0.0 && alert_variance > 0.0 && isfinite(alert_variance))) {
        return PHLOCK_BAD_SIGNAL;
    }

    if (phlock_usable(reading)) {
        const double expected = e->alert.mean[READING], spread = sqrt(alert_variance);
        const double distance = fabs(reading - expected) / spread;
        if (!e->doubted) {
            reading = phlock_clamp(reading, expected - WILD * spread, expected + WILD * spread);
        } else if (distance > ABSURD) {
            return PHLOCK_BAD_SIGNAL;
        }
        e->doubted = distance > WILD;
        follow_noise(e, reading - blended(e, READING));
        const double calm = correct(e, &e->calm, reading, calm_variance, adaptation->learning);
        const double alert = correct(e, &e->alert, reading, alert_variance, adaptation->learning);
        e->alertness *= alert / (calm + e->alertness * (alert - calm));
    }
    e->reading = blended(e, READING);
    e->gain = blended(e, GAIN);
    e->timing = blended(e, TIMING);
    return PHLOCK_OK;
}

double phlock_estimator_forecast(const phlock_estimator *e, double *state)
{
    const phlock_dynamics *dynamics = &e->settings.dynamics;
    double rest = blended(e, REST);
    for (size_t i = 0; i < dynamics->order; i++) {
        state[i] = blended(e, LEVEL + i);
    }
    for (size_t ahead = 1; ahead < e->settings.delay; ahead++) {
        rest += e->gain * e->arriving[(e->now + ahead) % MAX_DELAY];
        phlock_dynamics_step(dynamics, state, rest);
    }
    return rest + e->gain * e->arriving[(e->now + e->settings.delay) % MAX_DELAY];
}
