// The hypergraph as `network.py` lays it out. Only the messages eta are stored, in the order of the
// hyperedges, so that a vertex reads each of its hyperedges in one piece and makes eta-hat itself.
#include "hyperedge.cuh"
#include "weights.cuh"

template <typename Number>
DEVICE Hyperedge<Number> other_members(const Message<Number>* eta, const Incidence& incidence) {
    Hyperedge<Number> hyperedge;
#pragma unroll 4  // so that the loads are in flight together
    for (int other = 0; other < incidence.size - 1; other++) {
        const int slot = incidence.first + other;
        const Message<Number> message = eta[slot + (slot >= incidence.own)];
        hyperedge.add(message);
    }
    return hyperedge;
}

// Divided by this, a message eta-hat keeps products at 1 or below.
template <typename Number>
DEVICE Number scale_of(const Message<Number>& hat, const Weights<Number>& weights) {
    const Pair<Number> factor = weights.factor(hat);
    return larger(factor.plus, factor.minus);
}

template <typename Number>
DEVICE Pair<Number> allowed_by(i8 clamp) {
    return {Number(clamp >= 0), Number(clamp <= 0)};
}
