// The weights of the current sweep, as logarithms in fixed point. See `weights.py`.

enum Coupling { NONE, COLOURS, COUNTS };
constexpr float FIXED_ONE = 1 << FRACTION_BITS;

struct Weights {
    Fixed *log_psi;  // followed by those of splits
    int psi_size, splits_size;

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
