/* Biased annealing as one would write it in scalar C, with an O(1) first test.
 * Usage: metropolis K DEGREE N SWEEPS T_START T_END B1 B2 EPS SEED RUNS
 * Prints the mean lowest energy, then the attempts per CPU second. */
#include "common.h"

typedef struct { unsigned ones, sum_ones, sum_all; } Tally; /* sums of vertex numbers */
typedef struct { int forced, broken, colour; } Site;

static int k, degree, n, n_edges, *table, *rows;
static Tally *tallies;
static Site *sites;

static int holds(int a, int vertex) {
    int times = 0;
    for (int j = 0; j < k; j++) times += table[a * k + j] == vertex;
    return times;
}

static void mark_broken(int a, int step) {
    for (int j = 0; j < k; j++) sites[table[a * k + j]].broken += step;
}

/* A ring lattice, randomised by swaps that keep it valid; then random colours. Returns E. */
static int set_up(void) {
    int stubs = n * degree, energy = 0;
    for (int s = 0; s < stubs; s++) table[s] = s % n;
    for (long swaps = 0; swaps < 4L * stubs; swaps++) {
        int s = swaps % stubs, t = below(stubs), mine = table[s], theirs = table[t];
        if (!holds(s / k, theirs) && !holds(t / k, mine)) table[s] = theirs, table[t] = mine;
    }
    int *used = calloc(n, sizeof *used);
    for (int i = 0; i < n; i++) sites[i] = (Site){0, 0, below(2)};
    for (int a = 0; a < n_edges; a++) {
        Tally t = {0, 0, 0};
        for (int j = 0; j < k; j++) {
            int i = table[a * k + j];
            rows[i * degree + used[i]++] = a;
            t.sum_all += i;
            if (sites[i].colour) t.ones++, t.sum_ones += i;
        }
        if (t.ones == 1) sites[t.sum_ones].forced++;
        if (t.ones == k - 1) sites[t.sum_all - t.sum_ones].forced++;
        if (t.ones % k == 0) energy++, mark_broken(a, 1);
        tallies[a] = t;
    }
    free(used);
    return energy;
}

/* The second test, on the neighbours' psi, and the flip. Returns whether it was made. */
static int flip(int i, const double *rise, int biased) {
    int *row = rows + i * degree, up = sites[i].colour, n_freed = 0, n_caught = 0;
    int freed[degree + 1], caught[degree + 1];
    for (int j = 0; j < degree; j++) {
        Tally t = tallies[row[j]];
        unsigned own = up ? t.ones : k - t.ones, own_sum = up ? t.sum_ones : t.sum_all - t.sum_ones;
        caught[n_caught] = own_sum - i, n_caught += own == 2;
        freed[n_freed] = t.sum_all - own_sum, n_freed += own == k - 1;
    }
    double change = 0;
    for (int j = 0; j < n_caught; j++) change += rise[sites[caught[j]].forced++];
    for (int j = 0; j < n_freed; j++) change -= rise[--sites[freed[j]].forced];
    if (biased && change < 0 && unit() > exp(change)) {
        while (n_caught--) sites[caught[n_caught]].forced--;
        while (n_freed--) sites[freed[n_freed]].forced++;
        return 0;
    }
    int step = up ? -1 : 1, turning = sites[i].forced + sites[i].broken;
    sites[i].forced = sites[i].broken, sites[i].colour = !up;
    for (int j = 0; j < degree; j++) {
        Tally *t = tallies + row[j];
        unsigned before = t->ones, after = t->ones += step;
        t->sum_ones += step * i;
        if (turning && (before == 0 || before == k)) mark_broken(row[j], -1);
        if (turning && (after == 0 || after == k)) mark_broken(row[j], 1);
    }
    return 1;
}

int main(int count, char **words) {
    if (count != 12) return 2;
    k = atoi(words[1]), degree = atoi(words[2]), n = atoi(words[3]), n_edges = n * degree / k;
    int sweeps = atoi(words[4]), runs = atoi(words[11]), biased = 0;
    double hot = atof(words[5]), cold = atof(words[6]), logs[degree + 2], rise[degree + 1], cost[degree + 1], gain[degree + 1];
    for (int p = 0; p <= degree + 1; p++) logs[p] = log_psi(bias_from(words + 7), p);
    for (int p = 0; p <= degree; p++) rise[p] = logs[p + 1] - logs[p], biased |= rise[p] != 0;
    table = calloc(n * degree, sizeof *table), rows = calloc(n * degree, sizeof *rows);
    tallies = calloc(n_edges, sizeof *tallies), sites = calloc(n, sizeof *sites);
    reseed(atoi(words[10]));
    double attempts = 0, spent = 0, mean = 0, square = 0;
    for (int run = 0; run < runs; run++) {
        int energy = set_up(), lowest = energy;
        spent -= cpu_seconds();
        for (int sweep = 0; sweep < sweeps && lowest; sweep++, attempts += n) {
            double beta = 1 / (hot + (cold - hot) * sweep / sweeps);
            for (int p = 0; p <= degree; p++) cost[p] = exp(-beta * p - logs[p]), gain[p] = 1 / cost[p];
            for (int i = 0; i < n; i++) {
                Site s = sites[i];
                if (unit() < cost[s.forced] * gain[s.broken] && flip(i, rise, biased)) {
                    energy += s.forced - s.broken;
                    if (energy < lowest) lowest = energy;
                }
            }
        }
        spent += cpu_seconds();
        mean += lowest / (double)runs, square += (double)lowest * lowest / runs;
    }
    printf("lowest energy %.2f +- %.2f\n%g\n", mean, sqrt((square - mean * mean) / fmax(runs - 1, 1)), attempts / spent);
}
