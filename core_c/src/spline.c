#include "phlock/spline.h"

#include <float.h>

#define HALLEY_STEPS 12 /* bisection takes over after these, and needs at most 52 */
#define BATCH 32

static double rise(const phlock_knot *knot, double t)
{
    return t * (knot->slope + t * (knot->square + t * knot->cube));
}

static double gradient(const phlock_knot *knot, double t)
{
    return knot->slope + t * (2.0 * knot->square + t * (3.0 * knot->cube));
}

static void widen(double *least, double *greatest, double value)
{
    *least = value < *least ? value : *least;
    *greatest = value > *greatest ? value : *greatest;
}

/* The upper coefficients of the cubic with the given end slopes and mean slope. */
static void hermite(double width, double start, double mean, double end, double *square,
                    double *cube)
{
    *square = (3.0 * mean - 2.0 * start - end) / width;
    *cube = (start + end - 2.0 * mean) / (width * width);
}

static void prepare_inverse(phlock_knot *knot, double least_slope)
{
    const double width = knot[1].x - knot->x, height = knot[1].y - knot->y;
    /* Halley's error after a step d is at most ((f'' / 2f')^2 + |f'''| / 6f') d^3. */
    const double bend = (fabs(knot->square) + 3.0 * fabs(knot->cube) * width) / least_slope;
    const double constant = bend * bend + fabs(knot->cube) / least_slope;
    knot->cubed_tolerance = constant > 0.0 ? 0.25 * DBL_EPSILON * width / constant : DBL_MAX;
    knot->guess[0] = 1.0 / knot->slope;
    hermite(height, knot->guess[0], width / height, 1.0 / knot[1].slope, &knot->guess[1],
            &knot->guess[2]);
}

static bool prepare_piece(phlock_spline *spline, phlock_knot *knot)
{
    const double width = knot[1].x - knot->x;
    double least = knot->slope, greatest = knot->slope;
    if (!(width > 0.0)) {
        return false;
    }
    hermite(width, knot->slope, (knot[1].y - knot->y) / width, knot[1].slope, &knot->square,
            &knot->cube);
    widen(&least, &greatest, knot[1].slope);
    if (knot->cube != 0.0) {
        const double inflection = -knot->square / (3.0 * knot->cube);
        widen(&least, &greatest, gradient(knot, phlock_clamp(inflection, 0.0, width)));
    }
    if (least > 0.0) {
        prepare_inverse(knot, least);
    }
    widen(&spline->least_slope, &spline->greatest_slope, least);
    widen(&spline->least_slope, &spline->greatest_slope, greatest);
    return isfinite(knot->square) && isfinite(knot->cube);
}

phlock_status phlock_spline_init(phlock_spline *spline, phlock_knot *knots, size_t count)
{
    if (count < 2 || count > PHLOCK_SPLINE_MAX_KNOTS) {
        return PHLOCK_BAD_SETTING;
    }
    for (size_t i = 0; i < count; i++) {
        const phlock_knot given = {.x = knots[i].x, .y = knots[i].y, .slope = knots[i].slope};
        if (!(phlock_usable(given.x) && phlock_usable(given.y) && phlock_usable(given.slope))) {
            return PHLOCK_BAD_SETTING;
        }
        knots[i] = given; /* leaves the last piece straight: the upper tail */
    }
    *spline = (phlock_spline){knots, count, knots->slope, knots->slope};
    for (size_t i = 0; i + 1 < count; i++) {
        if (!prepare_piece(spline, &knots[i])) {
            return PHLOCK_BAD_SETTING;
        }
    }
    return PHLOCK_OK;
}

/* The last knot at or below a point, or else the first. The searches compile without
 * unpredictable branches. */
static const phlock_knot *knot_below_x(const phlock_spline *spline, double x)
{
    const phlock_knot *knot = spline->knots;
    for (size_t left = spline->count; left > 1; left -= left / 2) {
        knot = knot[left / 2].x <= x ? knot + left / 2 : knot;
    }
    return knot;
}

static const phlock_knot *knot_below_y(const phlock_spline *spline, double y)
{
    const phlock_knot *knot = spline->knots;
    for (size_t left = spline->count; left > 1; left -= left / 2) {
        knot = knot[left / 2].y <= y ? knot + left / 2 : knot;
    }
    return knot;
}

static double value_from(const phlock_knot *knot, double x)
{
    const double t = x - knot->x;
    return knot->y + (t < 0.0 || t > DBL_MAX ? t * knot->slope : rise(knot, t));
}

double phlock_spline_value(const phlock_spline *spline, double x)
{
    return value_from(knot_below_x(spline, x), x);
}

void phlock_spline_values(const phlock_spline *spline, const double *x, double *y, size_t count)
{
    const phlock_knot *knot = spline->knots, *const last = knot + spline->count - 1;
    /* Neighbours in a recorded signal mostly share a piece. Once one does not, the rest of its
     * batch is searched for, which spares scattered points a mispredicted branch each. */
    for (size_t i = 0; i < count; i += BATCH) {
        const size_t end = count - i > BATCH ? i + BATCH : count;
        const phlock_knot piece = *knot;
        const double limit = knot == last ? DBL_MAX : knot[1].x;
        size_t j = i;
        for (; j < end && (x[j] >= piece.x) & (x[j] < limit); j++) {
            y[j] = piece.y + rise(&piece, x[j] - piece.x);
        }
        for (; j < end; j++) {
            knot = knot_below_x(spline, x[j]);
            y[j] = value_from(knot, x[j]);
        }
    }
}

double phlock_spline_slope(const phlock_spline *spline, double x)
{
    const phlock_knot *knot = knot_below_x(spline, x);
    const double t = x - knot->x;
    return t < 0.0 || t > DBL_MAX ? knot->slope : gradient(knot, t);
}

/* The t at which a piece has risen by `height`: Halley's method, kept inside a bracket. */
static double solve_piece(const phlock_knot *knot, double height)
{
    double low = 0.0, high = knot[1].x - knot->x;
    const double *guess = knot->guess;
    double t = phlock_clamp(height * (guess[0] + height * (guess[1] + height * guess[2])), low, high);
    for (int i = 0; i < PHLOCK_SPLINE_MAX_STEPS; i++) {
        const double excess = rise(knot, t) - height, slope = gradient(knot, t);
        const double bend = knot->square + 3.0 * knot->cube * t;
        const double step = excess * slope / (slope * slope - excess * bend);
        const double next = t - step;
        /* Far from the root a step can be small too, so it must also agree with Newton's. */
        if (fabs(step * step * step) <= knot->cubed_tolerance &&
            fabs(excess * bend) <= 0.5 * slope * slope) {
            return next;
        }
        low = excess < 0.0 ? t : low;
        high = excess < 0.0 ? high : t;
        t = i < HALLEY_STEPS && next > low && next < high ? next : 0.5 * (low + high);
    }
    return t;
}

double phlock_spline_inverse_near(const phlock_spline *spline, double y, size_t *piece)
{
    const size_t last = spline->count - 1;
    const phlock_knot *knot = &spline->knots[*piece < last ? *piece : 0];
    if (!phlock_invertible(spline)) {
        return NAN;
    }
    if (!(y > knot->y && y < knot[1].y)) {
        knot = knot_below_y(spline, y);
        *piece = (size_t)(knot - spline->knots);
        if (!(y > knot->y) || *piece == last) {
            return knot->x + (y - knot->y) / knot->slope;
        }
    }
    return knot->x + solve_piece(knot, y - knot->y);
}

double phlock_spline_inverse(const phlock_spline *spline, double y)
{
    size_t piece = 0;
    return phlock_spline_inverse_near(spline, y, &piece);
}
