// One generation of population dynamics under role weights, in rings as in population.cu. There are
// W populations, one for each broadcast w: the roles 2 .. K - 1, then K at a finite beta, and last
// the forcing role 1. From p = TERMS on, psi is geometric and g the same.
#include "ring.cuh"

constexpr int FORCING = W - 1;
DEVICE constexpr int w_of(int role) { return role == 1 ? FORCING : role - 2; }

struct Member {
    Real of[2][W];  // [colour, w]; colour 0 is the broadcast one

    DEVICE Member normalised() const {
        Real total = 0;
        for (int w = 0; w < W; w++) total += of[0][w] + of[1][w];
        Member scaled;
        for (int w = 0; w < W; w++)
            for (int colour = 0; colour < 2; colour++) scaled.of[colour][w] = of[colour][w] / total;
        return scaled;
    }

    // The posterior chance of the other colour, given w.
    DEVICE Real doubt(int w) const { return of[1][w] / (of[0][w] + of[1][w]); }

    DEVICE void flip() {
        for (int w = 0; w < W; w++) {
            const Real own = of[0][w];
            of[0][w] = of[1][w], of[1][w] = own;
        }
    }
};

// Eq. (31).
KERNEL known_boundary(int size, Real* hats) {
    const i64 member = thread_index();
    if (member >= size) return;
    for (int w = 0; w < W; w++) {
        Member hat = {};
        hat.of[0][w] = 1;
        ((Member*)hats)[(i64)w * size + member] = hat;
    }
}

// `gaps[role]` are the K - 1 distinct distances, in rows, from a hyperedge to its children.
KERNEL __launch_bounds__(THREADS) hyperedge_step(
    int rows, const int* gaps, const Real* omega, const Real* __restrict__ etas, Real* hats,
    u64 key) {
    const i64 size = gridDim.x * rows;
    for (int role = 1; role <= W; role++) {
        const int own = w_of(role), other = w_of(role < K ? K - role : role);
        const Deal alike(gridDim.x, rows, key, own), unlike(gridDim.x, rows, key, other);
        for (int row = threadIdx.x; row < rows; row += blockDim.x) {
            const Real* children[K - 1];
#pragma unroll
            for (int j = 0; j < K - 1; j++) {
                const int from = wrapped(row + gaps[role * (K - 1) + j], rows);
                const i64 member = j < role - 1 ? own * size + alike.member(blockIdx.x, from)
                                                : other * size + unlike.member(blockIdx.x, from);
                children[j] = etas + 2 * W * member;
            }
            Member hat;
#pragma unroll
            for (int plus = K - W; plus <= W; plus++) {
                // If `plus` members have colour 0, x^t stands for t such children.
                Real polynomial[K] = {omega[plus]};
#pragma unroll
                for (int j = 0; j < K - 1; j++) {
                    const int flipped = j >= role - 1;
                    const Real up = plus ? children[j][flipped * W + w_of(plus)] : 0;
                    const Real down = plus < K ? children[j][!flipped * W + w_of(K - plus)] : 0;
#pragma unroll
                    for (int t = j + 1; t > 0; t--)
                        polynomial[t] = polynomial[t] * down + polynomial[t - 1] * up;
                    polynomial[0] *= down;
                }
                if (plus) hat.of[0][w_of(plus)] = polynomial[plus - 1];
                if (plus < K) hat.of[1][w_of(K - plus)] = polynomial[plus];
            }
            ((Member*)hats)[own * size + blockIdx.x * rows + row] = hat.normalised();
        }
    }
}

// Give `count` random members of each population the RS message.
KERNEL hide(int rings, int rows, Real* hats, int count, const Real* rs, u64 key) {
    const i64 chosen = thread_index();
    if (chosen >= count) return;
    for (int w = 0; w < W; w++) {
        const int member = Deal(rings, rows, key, w).member(chosen / rows, chosen % rows);
        ((Member*)hats)[(i64)w * rings * rows + member] = *(const Member*)rs;
    }
}

// A product of messages eta-hat: the ratio of the colours' totals under the last g. Then for each
// colour and each q <= TERMS, the weights under g_q of p = 0 .. min(q, TERMS - 1), over that total.
struct Product {
    Real* numbers;
    int terms;

    static DEVICE int length(int) { return 1 + TERMS * (TERMS + 3); }
    static DEVICE int most_p(int q) { return q < TERMS ? q : TERMS - 1; }

    DEVICE Real& ratio() const { return numbers[0]; }
    DEVICE Real* shares(int colour, int q) const {
        return numbers + 1 + (colour * TERMS * (TERMS + 3) + q * (q + 1)) / 2;
    }

    DEVICE void empty() const {
        ratio() = 1;
        for (int colour = 0; colour < 2; colour++)
            for (int q = 0; q <= TERMS; q++)
                for (int p = 0; p <= most_p(q); p++) shares(colour, q)[p] = p == 0;
    }

    // `g` is [q, w]. For the forcing w it holds the ratio of the tail of psi.
    DEVICE void set(const Member hat, const Real* g) const {
        Real totals[2];
#pragma unroll
        for (int colour = 0; colour < 2; colour++) {
            const Real forcing = hat.of[colour][FORCING] * g[FORCING];
            Real scale = 0;
#pragma unroll
            for (int q = TERMS; q >= 0; q--) {
                Real idle = 0;
                for (int w = 0; w < FORCING; w++) idle += hat.of[colour][w] * g[q * W + w];
                if (q == TERMS) {
                    totals[colour] = idle + forcing;
                    scale = totals[colour] > 0 ? 1 / totals[colour] : 0;
                }
                for (int p = 0; p <= most_p(q); p++)
                    shares(colour, q)[p] = p > 1 ? 0 : (p ? forcing : idle) * scale;
            }
        }
        ratio() = totals[1] / totals[0];
    }

    // `left` may be this product, as the weights are written from the top.
    DEVICE void set(Product left, Product right) const {
        ratio() = left.ratio() * right.ratio();
        for (int colour = 0; colour < 2; colour++)
            for (int q = 0; q <= TERMS; q++)
                for (int p = most_p(q); p >= 0; p--) {
                    Real weight = 0;
                    for (int j = 0; j <= p; j++)
                        weight += left.shares(colour, q)[j] * right.shares(colour, q)[p - j];
                    shares(colour, q)[p] = weight;
                }
    }

    // `weights[w, q]` is what a vertex with p = q, its parent included, adds to eta(w).
    DEVICE Member message(const Real* weights) const {
        Member eta;
#pragma unroll
        for (int colour = 0; colour < 2; colour++) {
            Real tail = 1;
            for (int p = 0; p < TERMS; p++) tail -= shares(colour, TERMS)[p];
            tail = fmax(tail, Real(0));
#pragma unroll
            for (int w = 0; w < W; w++) {
                const int forced = w == FORCING;
                const Real* own = weights + w * (TERMS + 1);
                Real sum = tail;
                if (forced && TERMS) sum += shares(colour, TERMS)[TERMS - 1];
                sum *= own[TERMS];
                for (int q = forced; q < TERMS; q++) sum += shares(colour, q)[q - forced] * own[q];
                eta.of[colour][w] = colour ? sum * ratio() : sum;
            }
        }
        return eta.normalised();
    }
};

// `tables[j]` is the cumulative law for 2^j trials, padded to `width`.
DEVICE int binomial(const double* tables, int width, int trials, Random random) {
    int count = 0;
    for (int j = 0; trials >> j; j++)
        if (trials >> j & 1)
            count += quantile(tables + (i64)j * width, (1 << j) + 1, uniform_of(random.bits()));
    return count;
}

// The tables are those of `RoleLaw`; `moments` and `spill` are as in population.cu.
KERNEL __launch_bounds__(THREADS) vertex_step(
    int rows, int most, int levels, const Real* __restrict__ hats, Real* etas, Real* moments,
    Real* spill, i64 ring_numbers, const double* cumulative, const Real* weights,
    const double* binomials, const Real* g, const Real* root_shares, int fewer_children,
    double second_share, u64 key) {
    extern __shared__ __align__(16) u8 shared[];
    const Ring<Product, W> ring{
        spill ? spill + blockIdx.x * ring_numbers : (Real*)shared, rows, TERMS};
    const i64 size = gridDim.x * rows;
    auto made = [&](int w, int row) -> Member& {
        return ((Member*)etas)[w * size + blockIdx.x * rows + row];
    };
    auto strata = [&](int w) { return philox(key, STRATA, blockIdx.x, w, 0); };
    auto forcing = [&](int w) { return ring.counts(3 * w); };
    auto undrawn = [&](int w) { return ring.counts(3 * w + 1); };
    auto taken = [&](int w) { return ring.counts(3 * w + 2); };

    const Parts parts(rows, second_share, strata(0).z);
    for (int w = 0; w < W; w++)
        for (int row = threadIdx.x; row < rows; row += blockDim.x) {
            const double* law = cumulative + (W * parts.of(row) + w) * (i64)(most + 1);
            forcing(w)[row] = quantile(law, most + 1, parts.stratified(row, strata(w).x));
            undrawn(w)[row] = fewer_children + parts.of(row) - forcing(w)[row];
            ring.so_far(w, row).empty();
        }

    // Given p, the other children's roles are independent.
    const int width = (1 << (levels - 1)) + 1;
    for (int source = 0; source < W; source++) {
        for (int w = 0; w < W; w++)
            for (int row = threadIdx.x; row < rows; row += blockDim.x) {
                const int p = forcing(w)[row], q = min(p + (w == FORCING), TERMS);
                int count = source == FORCING ? p : undrawn(w)[row];
                if (source < FORCING - 1) {
                    const double* tables = binomials + (i64)(q * FORCING + source) * levels * width;
                    const Random random(key, CHILDREN, blockIdx.x * rows + row, source * W + w);
                    undrawn(w)[row] -= count = binomial(tables, width, count, random);
                }
                taken(w)[row] = count;
            }
        const Deal deal(gridDim.x, rows, key, source);
        ring.multiply_runs(
            [&](Product product, int row) {
                product.set(((const Member*)hats)[source * size + deal.member(blockIdx.x, row)], g);
            },
            [&](int w, int row) { return taken(w)[row]; });
    }

    for (int row = threadIdx.x; row < rows; row += blockDim.x) {
        Real mean = 0, square = 0;
        for (int w = 0; w < W; w++) {
            const Member eta =
                ring.so_far(w, row).message(weights + parts.of(row) * W * (TERMS + 1));
            made(w, row) = eta;
            ring.sums(0, w)[row] = made(w, row).doubt(w);
            const int above = Deal(gridDim.x, rows, key, w).member(blockIdx.x, ring.above(w, row));
            const Member& last = ((const Member*)hats)[w * size + above];
            Real plus = 0, minus = 0;
            for (int v = 0; v < W; v++)
                plus += eta.of[0][v] * last.of[0][v], minus += eta.of[1][v] * last.of[1][v];
            const Real m = (plus - minus) / (plus + minus);
            mean += root_shares[w] * m, square += root_shares[w] * m * m;
        }
        ring.sums(0, W)[row] = mean, ring.sums(0, W + 1)[row] = square;
    }
    const int turn = ring.accumulate(moments);
    for (int w = 0; w < W; w++)
        for (int row = threadIdx.x; row < rows; row += blockDim.x)
            if (ring.flips(turn, w, row, made(w, row).doubt(w), strata(w).y)) made(w, row).flip();
}
