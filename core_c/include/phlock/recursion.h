/* The all-pole filter that identification runs over a model's signal and all its derivatives. */
#ifndef PHLOCK_RECURSION_H
#define PHLOCK_RECURSION_H

#include <stddef.h>

/* Along each row, in place and from a past of zeros:
 *
 *     x[k] += c[0] x[k-1] + ... + c[order-1] x[k-order],  where c = feedback + k * stride.
 *
 * `signals` holds `rows` rows of `samples` values, one row after another. A `stride` of zero is a
 * fixed filter, and `feedback` holds `order` values; otherwise it varies with time, and `feedback`
 * holds (samples - 1) * stride + order. The caller owns both, and they must not overlap.
 * It costs rows * samples * order multiplications and cannot fail. It is not for the control path:
 * a value that is not finite spreads along its row. */
void phlock_recur(double *signals, size_t rows, size_t samples, const double *feedback,
                  size_t order, size_t stride);

#endif
