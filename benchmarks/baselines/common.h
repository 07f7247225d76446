/* Random numbers and the three-parameter bias, for the C baselines. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static uint64_t rng_a = 1, rng_b = 0x2545f4914f6cdd1d;

static inline double unit(void) { /* xorshift128+ */
    uint64_t x = rng_a, y = rng_b;
    x ^= x << 23;
    rng_a = y;
    rng_b = x ^ y ^ (x >> 18) ^ (y >> 5);
    return (int64_t)((rng_b + y) >> 11) / 9007199254740992.0;
}
static inline int below(int bound) { return unit() * bound; }
static void reseed(int seed) {
    rng_a = 2 * (uint64_t)seed + 1;
    for (int warm = 0; warm < 32; warm++) unit();
}
static double cpu_seconds(void) { return clock() / (double)CLOCKS_PER_SEC; }

typedef struct { double b1, b2, eps; } Bias;
static Bias bias_from(char **words) { return (Bias){atof(words[0]), atof(words[1]), atof(words[2])}; }
static double log_psi(Bias bias, int p) {
    if (p < 2) return p ? log(bias.b1) : 0;
    return log(bias.b2) + p * log1p(-bias.eps);
}
