// One generation on irregular trees, as in the CPU's `irregular/steps.py`: a thread makes a member.
// Messages are [member, broadcast w], and `odds` those of w = 1 in the members' RS messages.
#include "deal.cuh"
#include "hyperedge.cuh"

typedef Message<double> Member;

constexpr int SUMS = 4;
constexpr u32 COLOURS = STRATA + 1, FORCING = STRATA + 2;

DEVICE double uniform_from(Random& random) {
    const u32 high = random.bits();
    return uniform_double(high, random.bits());
}

// Eqs. (37) and (38). The k `shifts` into `order` give the children, and the stratum of colours.
KERNEL hyperedge_step(int size, int k, const u32* order, const double* unforced,
                      const double* omega, const double* eta_odds, const double* etas,
                      double* hat_odds, double* hats, const int* shifts,
                      double hidden, u64 key) {
    const i64 i = thread_index();
    if (i >= size) return;
    const int n = k - 1;
    const auto child = [&](int j) -> i64 { return order[wrapped(i + shifts[j], size)]; };
    Random random(key, COLOURS, i);
    double y_hat = 0;
    for (int j = 0; j < n; j++) y_hat += unforced[j] + eta_odds[child(j)];
    hat_odds[i] = 1 / y_hat;
    double left = y_hat * (child(n) + uniform_from(random)) / size;
    int opposite = 0, forced_child = -1;
    while (opposite < n && (left -= unforced[opposite]) >= 0) opposite++;
    if (opposite == n)
        for (opposite = 0; left >= 0 && forced_child < n - 1;)
            left -= eta_odds[child(++forced_child)];
    const bool is_hidden = uniform_from(random) < hidden;
    for (int w = 0; w < 2; w++) {
        const Hyperedge<double> hyperedge = hyperedge_of<double>(n, [&](int j) {
            const bool is_forced = w == 0 && j == forced_child;
            const Member eta = ((const Member*)etas)[2 * child(j) + is_forced];
            return w || is_forced || j < opposite ? eta.flipped() : eta;
        });
        const Member hat = is_hidden ? Member{both(y_hat), both(1.0)} : hyperedge.message(omega);
        ((Member*)hats)[2 * i + w] = hat * (1 / (hat.idle.plus + hat.forced.plus));
    }
}

// Weights by the number p of forcing hyperedges. The entry TOP holds all larger p too.
template <typename Number>
struct ByCount {
    Number at[TOP + 1];

    DEVICE ByCount(Number one) {
#pragma unroll
        for (int p = 0; p <= TOP; p++) at[p] = one * (p == 0 ? 1.0 : 0.0);
    }

    DEVICE void add(Number idle, Number forced) {
        Number carried = at[TOP] * forced;
#pragma unroll
        for (int p = TOP; p > 0; p--) {
            at[p] = at[p] * idle + at[p - 1] * forced + carried;
            carried = carried * 0.0;
        }
        at[0] = at[0] * idle + carried;
    }

    DEVICE Number weight(const double* head, int w) const {
        Number total = at[0] * 0.0;
#pragma unroll
        for (int p = 0; p <= TOP; p++) total = total + at[p] * head[min(p + w, TOP)];
        return total;
    }

    // Without an index that varies, so that the entries can stay in registers.
    DEVICE Number operator[](int wanted) const {
        Number found = at[0] * 0.0;
#pragma unroll
        for (int p = 0; p <= TOP; p++) found = p == wanted ? at[p] : found;
        return found;
    }
};

// The hyperedges from `start` on.
struct Children {
    const double* odds;
    const Member* hats;
    int start, size, count;
    double ratio;

    DEVICE i64 member(int a) const { return wrapped(start + a, size); }

    // Eq. (36), with the forcing children drawn by Eq. (27) from the last to the first. A thread has
    // no room for the weights of all prefixes, so each search for the next one sums them anew.
    DEVICE Member message(const ByCount<double>& rs, const double* head, int w, double left,
                          Random& random) const {
        int p = 0;
        for (; p < TOP && left >= rs[p] * head[min(p + w, TOP)]; p++)
            left -= rs[p] * head[min(p + w, TOP)];
        left /= head[min(p + w, TOP)];
        ByCount<Pair<double>> product(both(1.0));
        for (int end = count; end > 0;) {
            ByCount<double> prefix(1.0);
            double fewer = 0, as_many = 0;
            int forcing = -1;
            for (; forcing < end - 1 && left >= prefix[p]; forcing++) {
                fewer = prefix[p - 1], as_many = prefix[p];
                prefix.add(1.0, ratio * odds[member(forcing + 1)]);
            }
            for (int a = max(forcing, 0); a < end; a++) {
                const Member hat = hats[2 * member(a) + (a == forcing)];
                product.add(hat.idle, hat.forced * ratio);
            }
            end = forcing;
            left = uniform_from(random) * (fewer + (p == TOP ? as_many : 0));
            if (left < fewer) p--;
            else left -= fewer;
        }
        return {product.weight(head, 0), product.weight(head, 1) * ratio};
    }
};

// Degrees are stratified along each tile of `rows`, and the other first draws lie on a lattice.
// `terms` is [sum, member], with the sums of the CPU's `vertex_step`.
KERNEL vertex_step(int size, int rows, const double* hat_odds, const double* hats,
                   double* eta_odds, double* etas, double* root_weights, double* terms, int kinds,
                   const double* law, u64 key) {
    const i64 i = thread_index();
    if (i >= size) return;
    const RandomWords strata = philox(key, STRATA, i / rows, 0, 0);
    const auto lattice = [&](u32 offset, u32 step) { return uniform_of(offset + step * (u32)i); };
    const int kind = quantile(law, kinds, (i % rows + uniform_of(strata.x)) / rows);
    const double* row = law + kinds + kind * (TOP + 4);  // children, ratio, root's weight, head
    const Children children = {hat_odds, (const Member*)hats, (int)i, size, (int)row[0], row[1]};
    ByCount<double> rs(1.0);
    for (int a = 0; a < children.count; a++) rs.add(1.0, row[1] * hat_odds[children.member(a)]);
    const double t = row[1] * rs.weight(row + 3, 1) / rs.weight(row + 3, 0);
    const i64 parent = children.member(size - 1);
    const double odds = t * hat_odds[parent], first = lattice(strata.y, 0x9E3779B9u);
    Random random(key, FORCING, i);
    double mean = 0, square = 0;
    for (int w = 0; w < 2; w++) {
        const double left = rs.weight(row + 3, w) * (w ? 1 - first : first);
        const Member eta = children.message(rs, row + 3, w, left, random);
        const Pair<double> z = belief(eta, children.hats[2 * parent + w]);
        const double m = (z.plus - z.minus) / z.total(), term = m * (w ? odds : 1) / (1 + odds);
        mean += term, square += term * m;
        // By Bayes' rule, Eq. (43), drawing the colour anew leaves the law as it is.
        const Pair<double> known = w ? eta.forced : eta.idle;
        const double draw = lattice(w ? strata.w : strata.z, 0x6A09E667u);
        const bool flips = draw * known.total() < known.minus;
        ((Member*)etas)[2 * i + w] = (flips ? eta.flipped() : eta) * (1 / eta.total());
    }
    eta_odds[i] = t, root_weights[i] = row[2];
    const double own[SUMS] = {mean, square, mean * row[2], square * row[2]};
    for (int sum = 0; sum < SUMS; sum++) terms[(i64)sum * size + i] = own[sum];
}

// A warp adds up each of the `count` stretches of `rows` terms.
KERNEL add_up(int count, int rows, const double* terms, double* sums) {
    const i64 stretch = thread_index() / WARP;
    if (stretch >= count) return;
    double total = 0;
    for (int row = lane_index(); row < rows; row += WARP) total += terms[stretch * rows + row];
    total = warp_sum(total);
    if (lane_index() == 0) sums[stretch] = total;
}
