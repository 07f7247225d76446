// `equations.g`, Eqs. (15) and (16), in one pass over the other members of a hyperedge.
//
// The pass counts those whose colour differs from the receiver's, but only up to MINORITY: the size
// of minority from which all splits weigh the same, which is 2 in the paper. All terms are
// positive, so hard fields are exact.
#include "message.cuh"

template <typename Number>
struct Hyperedge {
    Pair<Number> differing[MINORITY];  // [t]: exactly t of the members so far, none of them forced
    Pair<Number> one_forced;           // one of them, which the hyperedge forces
    Pair<Number> mixed;                // each colour has MINORITY members or more
    int others;

    DEVICE Hyperedge() : one_forced(both(Number(0))), mixed(both(Number(0))), others(0) {
#pragma unroll
        for (int t = 0; t < MINORITY; t++) differing[t] = both(Number(t == 0));
    }

    DEVICE void add(const Message<Number>& eta) {
        const Pair<Number> same = eta.idle, other = same.flipped();
        if (others++ >= 2 * MINORITY - 2) {
            mixed = times_plus(differing[MINORITY - 1], other, mixed * same.total());
            mixed = times_plus(differing[MINORITY - 2].flipped(), same, mixed);
        }
        one_forced = times_plus(one_forced, same, differing[0] * eta.forced.flipped());
#pragma unroll
        for (int t = MINORITY - 1; t > 0; t--)
            differing[t] = times_plus(differing[t], same, differing[t - 1] * other);
        differing[0] = differing[0] * same;
    }

    // The colourings with this minority, from 2 to MINORITY. The receiver may be in it or not.
    DEVICE Pair<Number> split(int minority) const {
        if (minority == MINORITY) return mixed;
        if (2 * minority > others + 1) return both(Number(0));
        if (2 * minority == others + 1) return differing[minority];
        return differing[minority] + differing[minority - 1].flipped();
    }

    // eta-hat, not normalised. `omega` weighs a hyperedge by its minority: omega[0] = exp(-beta).
    DEVICE Message<Number> message(const Number* omega) const {
        Pair<Number> idle = differing[0] * omega[0];
        if (others < 2) return {idle, one_forced};  // both ends of a satisfied pair are forced
#pragma unroll
        for (int minority = 2; minority <= MINORITY; minority++)
            idle = times_plus(split(minority), both(omega[minority]), idle);
        return {idle + one_forced, differing[0].flipped()};
    }
};

// `member(j)` loads the message of each of the `others`. Four loads at a time wait together.
template <typename Number, typename Member>
DEVICE Hyperedge<Number> hyperedge_of(int others, Member member) {
    constexpr int BATCH = sizeof(Number) > sizeof(double) ? 1 : 4;  // wide ones fill the registers
    Hyperedge<Number> hyperedge;
#pragma unroll 1
    for (int first = 0; first < others; first += BATCH) {
        Message<Number> batch[BATCH];
#pragma unroll
        for (int j = 0; j < BATCH; j++) batch[j] = member(min(first + j, others - 1));
#pragma unroll
        for (int j = 0; j < BATCH; j++)
            if (first + j < others) hyperedge.add(batch[j]);
    }
    return hyperedge;
}
