#include "phlock/recursion.h"

#include <math.h>

/* A row must wait for its own last result, so several rows advance together to fill the wait. */
#define ABREAST 6u

/* A decaying response would end among the subnormal numbers, which are many times slower. */
#define NEGLIGIBLE 1e-100

void phlock_recur(double *signals, size_t rows, size_t samples, const double *feedback,
                  size_t order, size_t stride)
{
    for (size_t first = 0; first < rows; first += ABREAST) {
        const size_t end = rows - first < ABREAST ? rows : first + ABREAST;
        for (size_t k = 1; k < samples; k++) {
            const double *coefficients = feedback + k * stride;
            const size_t known = k < order ? k : order;
            for (size_t row = first; row < end; row++) {
                double *now = signals + row * samples + k;
                double sum = *now;
                for (size_t age = known; age > 0; age--) {
                    sum += coefficients[age - 1] * *(now - age);
                }
                *now = fabs(sum) < NEGLIGIBLE ? 0.0 : sum;
            }
        }
    }
}
