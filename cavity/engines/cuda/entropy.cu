// The terms of the Bethe entropy inside a cluster, each taken at the broadcast values. They are
// those of `reference.population`, for a Bias. Each kernel leaves sums for the host to add up.
#include "deal.cuh"
#include "hyperedge.cuh"
#include "vertex.cuh"

struct Populations {
    const Real* numbers;
    int rings, rows;
    u64 key;

    // For each `stream`, the samples 0 .. size - 1 pick each member once.
    DEVICE Message<Plain> pick(int w, int sample, int stream) const {
        const int member = Deal(rings, rows, key, stream).member(sample / rows, sample % rows);
        const Message<Real> message = ((const Message<Real>*)numbers)[w * rings * rows + member];
        return message.as<Plain>();
    }

    DEVICE double stratified(int sample, int samples) const {
        return (sample + uniform_of(philox(key, STRATA, 0, 0, 0).x)) / samples;
    }
};

// The mean of ln P(the root's colour | the boundary) under that law itself.
DEVICE double mean_log_belief(const Message<Plain>& eta, const Message<Plain>& hat) {
    const Pair<Plain> colours = belief(eta, hat);
    auto term = [&](int colour) {
        const double share = as_double(colours[colour]) / as_double(colours.total());
        return share > 0 ? share * log(share) : 0.0;
    };
    return term(0) + term(1);
}

// ln b_a(all colours) - sum_i ln b_a(colour of i), where the first `opposite` members are -.
DEVICE double hyperedge_term(const Populations& etas, const Plain* omega, int k, int sample,
                             int opposite) {
    auto member = [&](int j) {
        const Message<Plain> eta = etas.pick(opposite == 1 && j == 0, sample, j);
        return j < opposite ? eta.flipped() : eta;
    };
    double ratio = as_double(omega[min(opposite, MINORITY)]);
    for (int j = 0; j < k; j++) {
        const auto others = hyperedge_of<Plain>(k - 1, [&](int n) { return member(n + (n >= j)); });
        const Message<Plain> eta = member(j);
        const Pair<Plain> colours = belief(eta, others.message(omega));
        const Pair<Plain> own = opposite == 1 && j == 0 ? eta.forced : eta.idle;
        ratio *= as_double(own[j < opposite]) / as_double(colours[j < opposite]);
        if (j > 0) ratio *= as_double(colours.total());
    }
    return log(ratio);
}

// For each of `n` threads, the sums of those two terms over its share of all members.
// `minorities` is the cumulative law of a hyperedge's minority.
KERNEL member_terms(int n, int rings, int rows, const Real* eta, const Real* hat,
                    const double* table, int k, const double* minorities, double forced_share,
                    u64 key, double* sums) {
    const i64 thread = thread_index();
    if (thread >= n) return;
    const Populations etas{eta, rings, rows, key}, hats{hat, rings, rows, key};
    const Weights<Plain> weights(table, 0);
    double roots = 0, hyperedges = 0;
    for (int sample = thread; sample < rings * rows; sample += n) {
        for (int w = 0; w < 2; w++)
            roots += (w ? forced_share : 1 - forced_share) *
                     mean_log_belief(etas.pick(w, sample, k), hats.pick(w, sample, k + 1));
        const int opposite = quantile(minorities, k / 2 + 1, etas.stratified(sample, rings * rows));
        hyperedges += hyperedge_term(etas, weights.omega(), k, sample, opposite);
    }
    sums[thread] = roots, sums[n + thread] = hyperedges;
}

// For each of `n` teams, ln b_i(all w | colour) - sum_a ln b_i(w_a | colour) at a root whose
// first p hyperedges force it. `p_law` is cumulative. The term vanishes if psi factorizes.
KERNEL __launch_bounds__(THREADS) root_terms(
    int n, int rings, int rows, const Real* hat, const double* table, int last, int lanes,
    double* tile_rows, int degree, const double* p_law, u64 key, double* sums) {
    const Team team(lanes);
    const i64 sample = team.index();
    if (sample >= n) return;
    const Populations hats{hat, rings, rows, key};
    const Weights<Plain> weights(table, last);
    const int p = quantile(p_law, degree + 1, hats.stratified(sample, n));
    auto receive = [&](int a) {  // only the colour + counts
        const Message<Plain> picked = hats.pick(a < p, sample, a);
        const Message<Plain> plus{both(picked.idle.plus), both(picked.forced.plus)};
        return plus * inverse(weights.factor(plus).plus);
    };
    double sum = 0;
    auto send = [&](int a, const Message<Plain>& eta, const Message<Plain>& hat) {
        // The mean of the head comes in once less than there are hyperedges, and its value once.
        const Plain head = a ? belief(eta, hat).plus : weights.head()[weights.capped(p)];
        const Plain given = a < p ? eta.forced.plus * inverse(weights.ratio()) : eta.idle.plus;
        sum += log(as_double(head) / as_double(given));
    };
    const i64 first = sample * (degree / team.tile_size()) * weights.row_size();
    update_vertex(team, weights, (Plain*)tile_rows + first, degree, receive, send);
    sum = team.reduce(sum, [](double a, double b) { return a + b; });
    if (team.lane == 0) sums[sample] = sum;
}
