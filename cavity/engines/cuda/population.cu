// One generation of population dynamics. Each population is [broadcast w, member] of messages, in
// which + is the broadcast colour. A block makes one ring of new members from one ring of old ones.
// What the broadcast draws is stratified over the rows of a ring.
#include "deal.cuh"
#include "hyperedge.cuh"

typedef Message<Real> Member;

// Eq. (31).
KERNEL known_boundary(int size, Real* hats) {
    const i64 member = thread_index();
    if (member >= size) return;
    ((Member*)hats)[member] = {{1, 0}, {0, 0}};
    ((Member*)hats)[size + member] = {{0, 0}, {1, 0}};
}

// Eqs. (37) and (38). `splits` is the cumulative law of the children of the other colour at w = 0.
// `gaps[w]` are the k - 1 distinct distances, in rows, from a hyperedge to its children. So a block
// reads each member k - 1 times, and all but the first come from its cache.
KERNEL __launch_bounds__(1024) hyperedge_step(
    int rows, int k, const int* gaps, const Real* omega, const Real* __restrict__ etas, Real* hats,
    const double* splits, u64 key) {
    const int ring = blockIdx.x, size = gridDim.x * rows;
    const Deal idle(gridDim.x, rows, key, 0), forced(gridDim.x, rows, key, 1);
    const double offset = uniform_of(philox(key, STRATA, ring, 0, 0).x);
    for (int row = threadIdx.x; row < rows; row += blockDim.x) {
        for (int w = 0; w < 2; w++) {
            const int opposite = w ? k - 1 : quantile(splits, k - 1, (row + offset) / rows);
            const Hyperedge<Real> hyperedge = hyperedge_of<Real>(k - 1, [&](int child) {
                const int from = wrapped(row + gaps[w * (k - 1) + child], rows);
                const int member = opposite == 1 && child == 0 ? size + forced.member(ring, from)
                                                               : idle.member(ring, from);
                const Member eta = ((const Member*)etas)[member];
                return child < opposite ? eta.flipped() : eta;
            });
            ((Member*)hats)[w * size + ring * rows + row] = hyperedge.message(omega).normalised();
        }
    }
}

// Give `count` random members of each population the RS message.
KERNEL hide(int rings, int rows, Real* hats, int count, Real y_hat, u64 key) {
    const i64 chosen = thread_index();
    if (chosen >= count) return;
    for (int w = 0; w < 2; w++) {
        const int member = Deal(rings, rows, key, w).member(chosen / rows, chosen % rows);
        ((Member*)hats)[w * rings * rows + member] = Member{{y_hat, y_hat}, {1, 1}}.normalised();
    }
}

// A product of messages eta-hat, if psi is geometric from p = P on: the ratio of the two colours'
// total weights, then for each colour the shares of p = 0 .. P - 1.
struct Product {
    Real* numbers;
    int terms;  // P

    DEVICE Real& ratio() const { return numbers[0]; }
    DEVICE Real* shares(int colour) const { return numbers + 1 + colour * terms; }

    DEVICE void set(const Member& hat, Real tail_ratio) const {
        const Pair<Real> forcing = hat.forced * tail_ratio, totals = hat.idle + forcing;
        ratio() = totals.minus / totals.plus;
#pragma unroll
        for (int colour = 0; colour < 2; colour++) {
            const Real total = totals[colour] > 0 ? totals[colour] : 1;
            for (int p = 0; p < terms; p++)
                shares(colour)[p] = p > 1 ? 0 : (p ? forcing : hat.idle)[colour] / total;
        }
    }

    // `left` may be this product, as the shares are written from the top.
    DEVICE void set(Product left, Product right) const {
        ratio() = left.ratio() * right.ratio();
        for (int p = terms - 1; p >= 0; p--) {
            Real plus = 0, minus = 0;
#pragma unroll 1
            for (int q = 0; q <= p; q++) {
                plus += left.shares(0)[q] * right.shares(0)[p - q];
                minus += left.shares(1)[q] * right.shares(1)[p - q];
            }
            shares(0)[p] = plus, shares(1)[p] = minus;
        }
    }

    // Eq. (13). `weights[w, p]` is what p children add to eta(sigma, w); p = P stands for the tail.
    DEVICE Member message(const Real* weights) const {
        const Real *idle = weights, *forced = weights + terms + 1;
        Member eta = {{0, 0}, {0, 0}};
        Pair<Real> tail = {1, 1};
        for (int p = 0; p <= terms; p++) {
            Pair<Real> share = {fmax(tail.plus, Real(0)), fmax(tail.minus, Real(0))};
            if (p < terms) share = {shares(0)[p], shares(1)[p]};
            tail = {tail.plus - share.plus, tail.minus - share.minus};
            eta = {eta.idle + share * idle[p], eta.forced + share * forced[p]};
        }
        return (eta * Pair<Real>{1, ratio()}).normalised();
    }
};

// What a block keeps for its ring; `population._ring_numbers` counts it. A product has an odd
// length, so neighbouring rows are in different banks of shared memory.
struct Ring {
    static constexpr int SUMS = 4;  // the doubts of `doubt` for each w, then the two moments
    Real* numbers;
    int rows, terms;

    DEVICE Product product(int table, int row) const {
        return {numbers + ((i64)table * rows + row) * (1 + 2 * terms), terms};
    }
    DEVICE Product so_far(int w, int row) const { return product(w, row); }
    DEVICE Product run(int turn, int row) const { return product(2 + turn % 2, row); }
    DEVICE Real* sums(int turn, int which) const {
        return product(4, 0).numbers + (turn % 2 * SUMS + which) * (i64)rows;
    }
    DEVICE int* forcing(int w) const { return (int*)sums(1, SUMS) + w * rows; }

    // The new vertex of (w, row) takes its children from this row on.
    DEVICE int start(int w, int row) const { return wrapped(row + w * (rows / 2), rows); }
};

// Multiply each `so_far` by `count(w, row)` consecutive messages. Runs of 1, 2, 4, ... messages are
// built by doubling, so that l factors cost O(log l).
template <typename Fetch, typename Count>
DEVICE void multiply_runs(const Ring& ring, Real tail_ratio, Fetch fetch, Count count) {
    for (int row = threadIdx.x; row < ring.rows; row += blockDim.x)
        ring.run(0, row).set(fetch(row), tail_ratio);
    __syncthreads();
    for (int turn = 0, more = true; more; turn++) {
        const int span = 1 << turn;
        more = false;
        for (int row = threadIdx.x; row < ring.rows; row += blockDim.x) {
            for (int w = 0; w < 2; w++) {
                const int n = count(w, row), from = ring.start(w, row) + (n & (span - 1));
                const Product so_far = ring.so_far(w, row);
                if (n & span) so_far.set(so_far, ring.run(turn, wrapped(from, ring.rows)));
                more |= n >= 2 * span;
            }
            const Product next = ring.run(turn, wrapped(row + span, ring.rows));
            ring.run(turn + 1, row).set(ring.run(turn, row), next);
        }
        more = __syncthreads_or(more);
    }
}

// Turn `sums(0)` into running sums over the rows, and return the turn that holds them. The order of
// the additions does not depend on the size of the block.
DEVICE int accumulate(const Ring& ring) {
    int turn = 0;
    for (int span = 1; span < ring.rows; span *= 2, turn++) {
        __syncthreads();
        for (int row = threadIdx.x; row < ring.rows; row += blockDim.x)
            for (int which = 0; which < Ring::SUMS; which++) {
                const Real* before = ring.sums(turn, which);
                const Real earlier = row < span ? 0 : before[row - span];
                ring.sums(turn + 1, which)[row] = earlier + before[row];
            }
    }
    __syncthreads();
    return turn;
}

// The posterior chance of the colour -, given w.
DEVICE Real doubt(const Member& eta, int w) {
    const Pair<Real> colours = w ? eta.forced : eta.idle;
    return colours.minus / colours.total();
}

// Eq. (36), and at the root `equations.magnetisation` for Eqs. (39) and (44).
//
// `cumulative` and `weights` are those of `VertexLaw`. `moments[ring]` gets the sum over the rows
// of the root's magnetisation, and of its square. A ring too long for shared memory is in `spill`.
KERNEL __launch_bounds__(1024) vertex_step(
    int rows, int terms, int most, Real tail_ratio, const Real* __restrict__ hats, Real* etas,
    Real* moments, Real* spill, i64 ring_numbers, const double* cumulative, const Real* weights,
    int fewer_children, double second_share, Real forced_share, u64 key) {
    extern __shared__ __align__(16) u8 shared[];
    const Ring ring{spill ? spill + blockIdx.x * ring_numbers : (Real*)shared, rows, terms};
    const Deal idle(gridDim.x, rows, key, 0), forced(gridDim.x, rows, key, 1);
    const int size = gridDim.x * rows;
    auto fetch = [&](int w, int row) {
        const int member = w ? size + forced.member(blockIdx.x, row) : idle.member(blockIdx.x, row);
        return ((const Member*)hats)[member];
    };
    auto made = [&](int w, int row) -> Member& {
        return ((Member*)etas)[w * size + blockIdx.x * rows + row];
    };

    // The vertices from the row `second` on have one child more.
    const RandomWords strata = philox(key, STRATA, blockIdx.x, 0, 0);
    const int second = rows - (int)(second_share * rows + uniform_of(strata.z));
    for (int row = threadIdx.x; row < rows; row += blockDim.x) {
        const int kind = row >= second;
        const int first = kind ? second : 0, count = kind ? rows - second : second;
        for (int w = 0; w < 2; w++) {
            const double uniform = (row - first + uniform_of(w ? strata.y : strata.x)) / count;
            const double* law = cumulative + (2 * kind + w) * (i64)(most + 1);
            ring.forcing(w)[row] = quantile(law, most + 1, uniform);
            ring.so_far(w, row).set(Member{{1, 1}, {0, 0}}, 1);
        }
    }
    for (int forces = 0; forces < 2; forces++)
        multiply_runs(
            ring, tail_ratio, [&](int row) { return fetch(forces, row); },
            [&](int w, int row) {
                const int p = ring.forcing(w)[row];
                return forces ? p : fewer_children + (row >= second) - p;
            });

    for (int row = threadIdx.x; row < rows; row += blockDim.x) {
        const Real* const own_weights = weights + (row >= second) * 2 * (terms + 1);
        Real mean = 0, square = 0;
        for (int w = 0; w < 2; w++) {
            const Member eta = ring.so_far(w, row).message(own_weights);
            made(w, row) = eta;
            ring.sums(0, w)[row] = doubt(eta, w);
            // One more hyperedge, from the row before those used, makes this vertex a root.
            const Member last = fetch(w, wrapped(ring.start(w, row) + rows - 1, rows));
            const Pair<Real> root = belief(eta, last);
            const Real m = (root.plus - root.minus) / root.total();
            const Real share = w ? forced_share : 1 - forced_share;
            mean += share * m, square += share * m * m;
        }
        ring.sums(0, 2)[row] = mean, ring.sums(0, 3)[row] = square;
    }
    const int turn = accumulate(ring);
    if (threadIdx.x < 2)
        moments[2 * blockIdx.x + threadIdx.x] = ring.sums(turn, 2 + threadIdx.x)[rows - 1];

    // Draw the broadcast colour anew from each message's own posterior, by systematic sampling. By
    // Bayes' rule, Eq. (43), this keeps the law, and removes noise that would otherwise build up.
    const RandomWords phases = philox(key, STRATA, blockIdx.x, 1, 0);
    for (int row = threadIdx.x; row < rows; row += blockDim.x)
        for (int w = 0; w < 2; w++) {
            const Member eta = made(w, row);
            const Real earlier = row ? ring.sums(turn, w)[row - 1] : 0;
            const double phase = uniform_of(w ? phases.y : phases.x) + earlier;
            if (phase - floor(phase) + doubt(eta, w) > 1) made(w, row) = eta.flipped();
        }
}
