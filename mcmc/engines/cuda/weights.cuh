// The weights of the current sweep, as logarithms in fixed point. See `weights.py`.

enum Coupling { NONE, COLOURS, COUNTS };
constexpr float FIXED_ONE = 1 << FRACTION_BITS;

struct Weights {
    Fixed *log_psi;  // followed by those of splits
    int psi_size, splits_size;
    const int *stretches;  // BY_DEGREE, where that of each vertex starts. See `knots.py`.
    int stretch_steps;

    DEVICE Weights(Fixed *table, const Chain &chain, const int *numbers)
        : log_psi(table), psi_size(chain.psi_size), splits_size(chain.splits_size),
          stretches(numbers + chain.stretches_at), stretch_steps(chain.stretch_steps) {}

    // In ln psi of vertex i, if its p goes from one number to another.
    DEVICE Fixed change(u32 i, int from, int to) const {
        if (!BY_DEGREE) return log_psi[to] - log_psi[from];
        const Fixed *own = log_psi + stretches[i];
        const int first = min(from, stretch_steps), last = min(to, stretch_steps);
        const Fixed repeated = own[stretch_steps] - own[stretch_steps - 1];
        return own[last] - own[first] + (to - last - (from - first)) * repeated;
    }

    DEVICE Fixed log_split(int ups, int downs) const {
        return splits_size ? log_psi[psi_size + min(min(ups, downs), splits_size - 1)] : 0;
    }

    // Between two knots, every logarithm is linear in the position. Threads share the entries.
    DEVICE void follow(const double *knots, int n_knots, double position, int first,
                       int step) const {
        const int size = psi_size + splits_size;
        const int knot = max(0, min((int)(position * (n_knots - 1)), n_knots - 2));
        const double share = fma(position, n_knots - 1.0, (double)-knot);
        const double *before = knots + (i64)knot * size, *after = before + (n_knots > 1) * size;
#pragma unroll 1
        for (int entry = first; entry < size; entry += step)
            log_psi[entry] = (Fixed)rint(fma(share, after[entry] - before[entry], before[entry]));
    }
};
