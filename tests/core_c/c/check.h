/* What the C tests share. Each test is a program that exits with 1 if a check failed, and
 * prints a digest of its results so that platforms can be compared bit for bit. */
#ifndef PHLOCK_TEST_CHECK_H
#define PHLOCK_TEST_CHECK_H

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static int failures;
static uint64_t digest = UINT64_C(14695981039346656037);
static uint64_t random_state = 1;

#define CHECK(condition) check((condition), #condition, __FILE__, __LINE__)

static inline void check(int holds, const char *text, const char *file, int line)
{
    if (!holds && failures++ < 20) {
        fprintf(stderr, "%s:%d: failed: %s\n", file, line, text);
    }
}

/* False for NaN. */
static inline int near(double actual, double expected, double tolerance)
{
    return fabs(actual - expected) <= tolerance;
}

/* Adds a result to the digest, and returns it. */
static inline double record(double result)
{
    uint64_t bits;
    memcpy(&bits, &result, sizeof bits);
    digest = (digest ^ bits ^ (bits >> 32)) * UINT64_C(1099511628211);
    return result;
}

/* The same sequence everywhere, unlike rand(). Call it once in a statement: the order in which
 * arguments are evaluated differs between platforms. */
static inline double uniform(double low, double high)
{
    random_state = random_state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return low + (high - low) * ((double)(random_state >> 11) / 9007199254740992.0);
}

static inline int finish(void)
{
    printf("%016" PRIx64 "\n", digest);
    return failures > 0;
}

#endif
