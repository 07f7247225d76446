// What a block keeps while it makes a ring of new vertices. w takes KINDS values.
#include "deal.cuh"

// `rings.ring_numbers` counts it. A product has an odd length, so neighbouring rows are in
// different banks of shared memory.
template <typename Product, int KINDS> struct Ring {
    static constexpr int SUMS = KINDS + 2;  // the doubt for each w, then the two moments
    Real* numbers;
    int rows, terms;

    DEVICE Product product(int table, int row) const {
        return {numbers + ((i64)table * rows + row) * Product::length(terms), terms};
    }
    DEVICE Product so_far(int w, int row) const { return product(w, row); }
    DEVICE Product run(int turn, int row) const { return product(KINDS + turn % 2, row); }
    DEVICE Real* sums(int turn, int which) const {
        return product(KINDS + 2, 0).numbers + (turn % 2 * SUMS + which) * (i64)rows;
    }
    DEVICE int* counts(int which) const { return (int*)sums(1, SUMS) + which * rows; }

    // The new vertex of (w, row) takes its children from this row on.
    DEVICE int start(int w, int row) const { return wrapped(row + w * (rows / KINDS), rows); }

    // One more hyperedge, from the row before those used, makes that vertex a root.
    DEVICE int above(int w, int row) const { return wrapped(start(w, row) + rows - 1, rows); }

    // Multiply each `so_far` by `count(w, row)` consecutive messages, which `fetch(product, row)`
    // gives. Runs of 1, 2, 4, ... messages are built by doubling, so that l factors cost O(log l).
    template <typename Fetch, typename Count>
    DEVICE void multiply_runs(Fetch fetch, Count count) const {
        for (int row = threadIdx.x; row < rows; row += blockDim.x) fetch(run(0, row), row);
        __syncthreads();
        for (int turn = 0, more = true; more; turn++) {
            const int span = 1 << turn;
            more = false;
            for (int row = threadIdx.x; row < rows; row += blockDim.x) {
                for (int w = 0; w < KINDS; w++) {
                    const int n = count(w, row), from = start(w, row) + (n & (span - 1));
                    const Product own = so_far(w, row);
                    if (n & span) own.set(own, run(turn, wrapped(from, rows)));
                    more |= n >= 2 * span;
                }
                run(turn + 1, row).set(run(turn, row), run(turn, wrapped(row + span, rows)));
            }
            more = __syncthreads_or(more);
        }
    }

    // Turn `sums(0)` into running sums over the rows, write the last two to `moments[ring]`, and
    // return the turn that holds them. The order of the additions does not depend on the block.
    DEVICE int accumulate(Real* moments) const {
        int turn = 0;
        for (int span = 1; span < rows; span *= 2, turn++) {
            __syncthreads();
            for (int row = threadIdx.x; row < rows; row += blockDim.x)
                for (int which = 0; which < SUMS; which++) {
                    const Real* before = sums(turn, which);
                    const Real earlier = row < span ? 0 : before[row - span];
                    sums(turn + 1, which)[row] = earlier + before[row];
                }
        }
        __syncthreads();
        if (threadIdx.x < 2)
            moments[2 * blockIdx.x + threadIdx.x] = sums(turn, KINDS + threadIdx.x)[rows - 1];
        return turn;
    }

    // The broadcast colour is drawn anew from each message's own posterior, by systematic sampling.
    // By Bayes' rule, Eq. (43), this keeps the law, and removes noise that would build up.
    DEVICE bool flips(int turn, int w, int row, Real doubt, u32 bits) const {
        const double phase = uniform_of(bits) + (row ? sums(turn, w)[row - 1] : 0);
        return phase - floor(phase) + doubt > 1;
    }
};

// The vertices from the row `second` on have one child more. Each part has strata of its own.
struct Parts {
    int rows, second;

    DEVICE Parts(int rows, double second_share, u32 bits)
        : rows(rows), second(rows - (int)(second_share * rows + uniform_of(bits))) {}

    DEVICE int of(int row) const { return row >= second; }

    DEVICE double stratified(int row, u32 bits) const {
        const int first = of(row) ? second : 0, count = of(row) ? rows - second : second;
        return (row - first + uniform_of(bits)) / count;
    }
};
