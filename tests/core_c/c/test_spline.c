#include <float.h>

#include "check.h"
#include "phlock/spline.h"

#define COUNT 12

/* Chords that differ up to a thousandfold, with slopes that keep each piece rising. */
static void random_rising(phlock_knot *knots)
{
    double x = -3.0, y = 2.0, before = 1.0;
    for (int i = 0; i < COUNT; i++) {
        const double root = uniform(0.1, 1.0), chord = root * root * root;
        const double width = uniform(0.01, 2.0);
        const double slope = uniform(0.01, 2.9) * (chord < before ? chord : before);
        knots[i] = (phlock_knot){.x = x, .y = y, .slope = slope};
        x += width;
        y += width * chord;
        before = chord;
    }
}

static void inverse_is_exact_to_rounding(void)
{
    for (int trial = 0; trial < 300; trial++) {
        phlock_knot knots[COUNT];
        phlock_spline spline;
        size_t piece = (size_t)trial;
        random_rising(knots);
        CHECK(phlock_spline_init(&spline, knots, COUNT) == PHLOCK_OK && spline.least_slope > 0.0);
        for (int i = 0; i < 100; i++) {
            const double y = uniform(knots[0].y - 1.0, knots[COUNT - 1].y + 1.0);
            const double x = record(phlock_spline_inverse(&spline, y));
            const double slope = record(phlock_spline_slope(&spline, x));
            const double rounding = 8 * DBL_EPSILON * (fabs(y) + (fabs(x) + 2.0) * slope);
            CHECK(near(record(phlock_spline_value(&spline, x)), y, rounding));
            CHECK(phlock_spline_inverse_near(&spline, y, &piece) == x);
            CHECK(slope >= spline.least_slope && slope <= spline.greatest_slope);
        }
    }
}

static void arrays_match_single_points(void)
{
    phlock_knot knots[COUNT];
    phlock_spline spline;
    double x[203], y[203];
    random_rising(knots);
    CHECK(phlock_spline_init(&spline, knots, COUNT) == PHLOCK_OK);
    for (int i = 0; i < 203; i++) {
        x[i] = y[i] = i < 150 ? -5.0 + 0.15 * i : uniform(-5.0, 15.0);
    }
    phlock_spline_values(&spline, y, y, 203);
    for (int i = 0; i < 203; i++) {
        CHECK(y[i] == phlock_spline_value(&spline, x[i]));
    }
}

static void bad_knots_and_points(void)
{
    phlock_knot knots[2] = {{.x = 0, .y = 0, .slope = 4}, {.x = 1, .y = 1, .slope = 4}};
    phlock_spline spline;
    CHECK(phlock_spline_init(&spline, knots, 1) == PHLOCK_BAD_SETTING);
    CHECK(phlock_spline_init(&spline, knots, 2) == PHLOCK_OK);
    CHECK(spline.least_slope == -0.5); /* it folds between rising knots */
    CHECK(isnan(phlock_spline_inverse(&spline, 0.5)));
    CHECK(isnan(phlock_spline_value(&spline, NAN)));
    CHECK(phlock_spline_value(&spline, INFINITY) == INFINITY);
    knots[1].x = 0.0;
    CHECK(phlock_spline_init(&spline, knots, 2) == PHLOCK_BAD_SETTING);
    knots[1].x = NAN;
    CHECK(phlock_spline_init(&spline, knots, 2) == PHLOCK_BAD_SETTING);
}

int main(void)
{
    inverse_is_exact_to_rounding();
    arrays_match_single_points();
    bad_knots_and_points();
    return finish();
}
