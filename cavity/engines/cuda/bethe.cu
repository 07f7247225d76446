// The Bethe free entropy, and the law of p at each vertex:
//
//     ln Z = sum_i ln Z_i + sum_a ln Z_a - sum_(i,a) ln Z_ia
//
// With unnormalised messages eta-hat, Z_a and Z_ia are the same sum. So a hyperedge of size k
// counts 1/k - 1 times at each of its members.
#include "eta.cuh"
#include "network.cuh"

// Shares in the totals. `log_z` lacks the factor of psi, and is NaN where a vertex fails.
struct Terms {
    double log_z, energy, log_splits;
};

// For each incidence: eta-hat over its scale, by the vertex's colour, and its terms. `kinds` are
// by incidence.
KERNEL incidence_terms(int n, const Incidence* incidences, const double* tables, int last,
                       const int* kinds, const double* source, double* hats, double* terms) {
    const i64 at = thread_index();
    if (at >= n) return;
    const Weights<Number> weights(tables, last, kinds, at);
    const Incidence incidence = incidences[at];
    const int size = size_of(incidence);
    const Eta* const eta = (const Eta*)source;
    const Hyperedge<Number> hyperedge = other_members(eta, incidence);
    const Eta own = eta[incidence.own], whole = hyperedge.message(weights.omega());
    const Number scale = scale_of(whole, weights), over_scale = safe_inverse(scale);
    const Eta hat = whole * over_scale;
    const Number z = belief(own, hat).total();
    auto share_of = [&](Pair<Number> colourings, int minority) {
        const Number term = (own.idle * (colourings * over_scale)).total();
        return as_double(term * weights.omega()[minority] * inverse(z)) / size;
    };
    Terms found{not_a_number(), share_of(hyperedge.differing[0], 0), 0};
    if (is_clearly_positive(z))
        found.log_z = (logarithm(scale) + logarithm(z)) / size - logarithm(z);
#pragma unroll
    for (int minority = 3; minority <= MINORITY; minority++)
        found.log_splits += share_of(hyperedge.split(minority), minority) *
                            logarithm(weights.omega()[minority]);
    ((Eta*)hats)[at] = through_sign(hat, incidence);
    ((Terms*)terms)[at] = found;
}

// A block multiplies out the whole polynomial of p for one vertex, with a thread for each power.
// `scratch` has room for two such polynomials at each vertex.
KERNEL __launch_bounds__(1024) vertex_terms(
    const int* starts, const double* tables, int last, const int* kinds, const i8* clamps,
    const double* hats, const double* terms, double* scratch, double* p_laws, double* totals) {
    const Weights<Number> weights(tables, last, kinds, blockIdx.x);
    const int i = blockIdx.x, start = starts[i], degree = starts[i + 1] - start;
    const i64 place = (i64)start + i;
    Pair<Number>*law = (Pair<Number>*)scratch + 2 * place, *next = law + degree + 1;
    if (threadIdx.x == 0) law[0] = allowed_by<Number>(clamps[i]);
    __syncthreads();
    for (int a = 0; a < degree; a++) {
        const Eta hat = ((const Eta*)hats)[start + a];
        const Pair<Number> forcing = hat.forced * weights.ratio();
        for (int p = threadIdx.x; p <= a + 1; p += blockDim.x) {
            const Pair<Number> kept = p <= a ? law[p] * hat.idle : both(Number(0));
            next[p] = p > 0 ? times_plus(law[p - 1], forcing, kept) : kept;
        }
        Pair<Number>* const done = next;
        next = law, law = done;
        __syncthreads();
    }
    if (threadIdx.x > 0) return;

    auto term = [&](int p) { return law[p].total() * weights.head()[weights.capped(p)]; };
    Number z(0);
    for (int p = 0; p <= degree; p++) z = z + term(p);
    double levelled_z = 0;
    for (int p = 0; p <= degree; p++) levelled_z += as_double(term(p) * leveller(z));
    for (int p = 0; p <= degree; p++)
        p_laws[place + p] = as_double(term(p) * leveller(z)) / levelled_z;

    Terms sum{is_clearly_positive(z) ? logarithm(z) : not_a_number(), 0, 0};
    for (int a = 0; a < degree; a++) {
        const Terms more = ((const Terms*)terms)[start + a];
        sum = {sum.log_z + more.log_z, sum.energy + more.energy, sum.log_splits + more.log_splits};
    }
    ((Terms*)totals)[i] = sum;
}
