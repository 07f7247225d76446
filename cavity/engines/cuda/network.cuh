// The hypergraph as `network.py` lays it out. Only the messages eta are stored, in the order of the
// hyperedges, so that a vertex reads each of its hyperedges in one piece and makes eta-hat itself.
#include "hyperedge.cuh"
#include "weights.cuh"

DEVICE int size_of(const Incidence& incidence) {
    return incidence.signed_size < 0 ? -incidence.signed_size : incidence.signed_size;
}

// From the literal that the hyperedge sees to the colour of the vertex, or back.
template <typename Number>
DEVICE Message<Number> through_sign(const Message<Number>& message, const Incidence& incidence) {
    return incidence.signed_size < 0 ? message.flipped() : message;
}

template <typename Number>
DEVICE Hyperedge<Number> other_members(const Message<Number>* eta, const Incidence& incidence) {
    return hyperedge_of<Number>(size_of(incidence) - 1, [&](int other) {
        const int slot = incidence.first + other;
        return eta[slot + (slot >= incidence.own)];
    });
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
