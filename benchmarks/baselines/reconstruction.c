/* Population dynamics at T = 0 in the usual form: each message is built from fresh draws.
 * Usage: reconstruction K L B1 B2 EPS SIZE ITERATIONS SEED
 * Prints the last C_n, then members times iterations per CPU second. */
#include "common.h"

typedef struct { double idle[2], forced[2]; } Belief; /* index 0 is the broadcast colour */

static int k, size;
static Bias bias;
static Belief *to_edge, *to_vertex; /* w = 0, then w = 1 */

/* Fills the running sums of the law of p, and returns its normalisation. */
static double binomial_sums(double *sums, int n, int w, double x) {
    double term = 1, total = 0;
    for (int p = 0; p <= n; term *= x * (n - p) / (p + 1), p++)
        sums[p] = total += term * exp(log_psi(bias, p + w));
    return total;
}

static int sample(const double *sums, double total) {
    int outcome = 0;
    for (double draw = unit() * total; sums[outcome] < draw;) outcome++;
    return outcome;
}

static Belief rescale(Belief b) {
    double norm = 2 / (b.idle[0] + b.idle[1] + b.forced[0] + b.forced[1]);
    return (Belief){{b.idle[0] * norm, b.idle[1] * norm}, {b.forced[0] * norm, b.forced[1] * norm}};
}

static Belief at_vertex(int children, int p) {
    double r = 1 - bias.eps, total[2] = {1, 1}, zero[2] = {1, 1}, single[2] = {0, 0};
    for (int child = 0; child < children; child++) {
        const Belief *in = to_vertex + below(size) + (child < p) * size;
        for (int s = 0; s < 2; s++) {
            total[s] *= in->idle[s] + r * in->forced[s];
            single[s] = single[s] * in->idle[s] + zero[s] * in->forced[s];
            zero[s] *= in->idle[s];
        }
    }
    Belief out;
    for (int s = 0; s < 2; s++) {
        out.idle[s] = zero[s] + bias.b1 * single[s] + bias.b2 * fmax(total[s] - zero[s] - r * single[s], 0);
        out.forced[s] = bias.b1 * zero[s] + bias.b2 * r * (total[s] - zero[s]);
    }
    return rescale(out);
}

static Belief at_edge(int t) {
    double any = 1, all[2] = {1, 1}, odd[2] = {0, 0}, odd_forced[2] = {0, 0};
    for (int child = 0; child < k - 1; child++) {
        const Belief *in = to_edge + below(size) + (t == 1 && !child) * size;
        any *= in->idle[0] + in->idle[1];
        for (int s = 0; s < 2; s++) {
            int own = s ^ (child < t);
            odd[s] = odd[s] * in->idle[own] + all[s] * in->idle[!own];
            odd_forced[s] = odd_forced[s] * in->idle[own] + all[s] * in->forced[!own];
            all[s] *= in->idle[own];
        }
    }
    Belief out = {{0, 0}, {all[1], all[0]}};
    for (int s = 0; s < 2; s++) out.idle[s] = odd_forced[s] + fmax(any - all[0] - all[1] - odd[s], 0);
    return rescale(out);
}

int main(int count, char **words) {
    if (count != 9) return 2;
    k = atoi(words[1]), bias = bias_from(words + 3), size = atoi(words[6]);
    int l = atoi(words[2]), iterations = atoi(words[7]);
    reseed(atoi(words[8]));
    double sums[3][l + 2], norms[3], splits[k], x = 1 / (pow(2, k - 1) - 2), ways = k - 1;
    for (int round = 0; round < 200; round++) {
        for (int w = 0; w < 2; w++) norms[w] = binomial_sums(sums[w], l, w, x);
        x = 1 / (pow(2, k - 1) - k - 1 + (k - 1) * norms[1] / norms[0]);
    }
    splits[0] = 0, splits[1] = (k - 1) * norms[1] / norms[0];
    for (int t = 2; t < k - 1; t++) ways *= (k - t) / (double)t, splits[t] = splits[t - 1] + ways;
    to_edge = calloc(2 * size, sizeof(Belief)), to_vertex = calloc(2 * size, sizeof(Belief));
    for (int m = 0; m < size; m++) to_vertex[m].idle[0] = to_vertex[size + m].forced[0] = 1;
    for (int n = 0; n < iterations; n++) {
        for (int m = 0; m < 2 * size; m++) to_edge[m] = at_vertex(l, sample(sums[m / size], norms[m / size]));
        for (int m = 0; m < 2 * size; m++) to_vertex[m] = at_edge(m < size ? sample(splits, splits[k - 2]) : k - 1);
    }
    double spent = cpu_seconds(), overlap = 0;
    norms[2] = binomial_sums(sums[2], l + 1, 0, x);
    for (int m = 0; m < size; m++) {
        Belief root = at_vertex(l + 1, sample(sums[2], norms[2]));
        overlap += (root.idle[0] - root.idle[1]) / (root.idle[0] + root.idle[1]);
    }
    printf("C_%d = %.4f\n%g\n", iterations, overlap / size, (double)size * iterations / spent);
}
