/* A cubic Hermite spline with straight tails: the one form of every static nonlinearity. */
#ifndef PHLOCK_SPLINE_H
#define PHLOCK_SPLINE_H

#include <stddef.h>

#include "phlock/status.h"

#define PHLOCK_SPLINE_MAX_KNOTS 512
#define PHLOCK_SPLINE_MAX_STEPS 64 /* of the inverse; two or three are usual */

typedef struct {
    double x, y, slope; /* set by the caller */
    /* Set by phlock_spline_init, for the piece that starts here. */
    double square, cube;    /* y(x + t) = y + slope t + square t^2 + cube t^3 */
    double guess[3];        /* the inverse, roughly, as a cubic in y */
    double cubed_tolerance; /* after a step whose cube is smaller, only rounding is left */
} phlock_knot;

typedef struct {
    const phlock_knot *knots;
    size_t count;
    double least_slope, greatest_slope; /* over the whole line */
} phlock_spline;

/* Completes `knots`, which `spline` then borrows. The curve need not be monotone.
 * PHLOCK_BAD_SETTING unless there are 2 to PHLOCK_SPLINE_MAX_KNOTS knots, usable, x rising. */
phlock_status phlock_spline_init(phlock_spline *spline, phlock_knot *knots, size_t count);

/* Each costs one binary search and one polynomial. NaN gives NaN. */
double phlock_spline_value(const phlock_spline *spline, double x);
double phlock_spline_slope(const phlock_spline *spline, double x);

/* The x whose value is `y`, exact to rounding. NaN for NaN, or unless least_slope > 0. */
double phlock_spline_inverse(const phlock_spline *spline, double y);

/* The same result, without the search if `y` lies in the piece of the last call. `*piece` is that
 * memory, and may start with any value. */
double phlock_spline_inverse_near(const phlock_spline *spline, double y, size_t *piece);

/* phlock_spline_value of `count` points. `y` may be `x`. */
void phlock_spline_values(const phlock_spline *spline, const double *x, double *y, size_t count);

/* The same for an optional curve, where NULL is the identity. */
static inline double phlock_through(const phlock_spline *curve, double x)
{
    return curve ? phlock_spline_value(curve, x) : x;
}

static inline double phlock_back_through(const phlock_spline *curve, double y)
{
    return curve ? phlock_spline_inverse(curve, y) : y;
}

static inline bool phlock_invertible(const phlock_spline *curve)
{
    return !curve || curve->least_slope > 0.0;
}

#endif
