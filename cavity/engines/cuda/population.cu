// One generation of population dynamics. Each population is [broadcast w, member] of messages, in
// which + is the broadcast colour. A block makes one ring of new members from one ring of old ones.
// What the broadcast draws is stratified over the rows of a ring.
#include "hyperedge.cuh"
#include "ring.cuh"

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

    static DEVICE int length(int terms) { return 1 + 2 * terms; }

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
    const Ring<Product, 2> ring{
        spill ? spill + blockIdx.x * ring_numbers : (Real*)shared, rows, terms};
    const Deal idle(gridDim.x, rows, key, 0), forced(gridDim.x, rows, key, 1);
    const int size = gridDim.x * rows;
    auto fetch = [&](int w, int row) {
        const int member = w ? size + forced.member(blockIdx.x, row) : idle.member(blockIdx.x, row);
        return ((const Member*)hats)[member];
    };
    auto made = [&](int w, int row) -> Member& {
        return ((Member*)etas)[w * size + blockIdx.x * rows + row];
    };

    const RandomWords strata = philox(key, STRATA, blockIdx.x, 0, 0);
    const Parts parts(rows, second_share, strata.z);
    for (int row = threadIdx.x; row < rows; row += blockDim.x)
        for (int w = 0; w < 2; w++) {
            const double uniform = parts.stratified(row, w ? strata.y : strata.x);
            const double* law = cumulative + (2 * parts.of(row) + w) * (i64)(most + 1);
            ring.counts(w)[row] = quantile(law, most + 1, uniform);  // of the forcing children
            ring.so_far(w, row).set(Member{{1, 1}, {0, 0}}, 1);
        }
    for (int forces = 0; forces < 2; forces++)
        ring.multiply_runs(
            [&](Product product, int row) { product.set(fetch(forces, row), tail_ratio); },
            [&](int w, int row) {
                const int p = ring.counts(w)[row];
                return forces ? p : fewer_children + parts.of(row) - p;
            });

    for (int row = threadIdx.x; row < rows; row += blockDim.x) {
        const Real* const own_weights = weights + parts.of(row) * 2 * (terms + 1);
        Real mean = 0, square = 0;
        for (int w = 0; w < 2; w++) {
            const Member eta = ring.so_far(w, row).message(own_weights);
            made(w, row) = eta;
            ring.sums(0, w)[row] = doubt(eta, w);
            const Pair<Real> root = belief(eta, fetch(w, ring.above(w, row)));
            const Real m = (root.plus - root.minus) / root.total();
            const Real share = w ? forced_share : 1 - forced_share;
            mean += share * m, square += share * m * m;
        }
        ring.sums(0, 2)[row] = mean, ring.sums(0, 3)[row] = square;
    }
    const int turn = ring.accumulate(moments);
    const RandomWords phases = philox(key, STRATA, blockIdx.x, 1, 0);
    for (int row = threadIdx.x; row < rows; row += blockDim.x)
        for (int w = 0; w < 2; w++) {
            const Member eta = made(w, row);
            if (ring.flips(turn, w, row, doubt(eta, w), w ? phases.y : phases.x))
                made(w, row) = eta.flipped();
        }
}
