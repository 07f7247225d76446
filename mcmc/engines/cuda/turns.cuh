// Who makes which second test, and when. Under a psi that is not factorized, two candidates that
// change the p of one neighbour must be tested in the order of their vertices. All others commute.
#include "flip.cuh"

// For a lone warp, which is in order anyway, and for candidates that all commute.
DEVICE void decide_freely(const Model &model, const Candidates &candidates) {
    int rank = warp_in_block();
    if (rank >= candidates.total) return;
    Surroundings next(model.instance, candidates.at(rank));
    for (bool more = true; more;) {
        const Surroundings around = next;
        more = (rank += warps_in_block()) < candidates.total;
        if (more) next = Surroundings(model.instance, candidates.at(rank));
        Flip(model, around).decide(candidates);
    }
}

// The warps of a block take a candidate each, and set their bits in two hash tables for every
// neighbour that they touch. A bit found in both is very likely a true meeting, and none is
// missed. A false one only costs a wait.
class BlockClaims {
    u32 *first, *second;
    int *is_waiting;  // for each warp; two lists, used in turn
    u32 size;

    DEVICE u32 *first_slot(u32 j) const { return first + (j & (size - 1)); }
    DEVICE u32 *second_slot(u32 j) const { return second + __umulhi(j * 0x9E3779B9u, size); }

    // The earlier warps that this one may meet.
    DEVICE u32 rivals_of(const Flip &flip, bool is_candidate) const {
        const u32 own = 1u << warp_in_block();
        if (is_candidate)
            flip.each_touched([&](u32 j) {
                atomicOr(first_slot(j), own);
                atomicOr(second_slot(j), own);
            });
        __syncthreads();
        u32 rivals = 0;
        flip.each_touched([&](u32 j) { rivals |= *first_slot(j) & *second_slot(j); });
        return rivals & (own - 1);
    }

    DEVICE u32 waiting_warps(bool waits, int round) const {
        int *list = is_waiting + round % 2 * warps_in_block();
        if (lane_index() == 0) list[warp_in_block()] = waits;
        __syncthreads();
        return __ballot_sync(ALL_LANES, lane_index() < warps_in_block() && list[lane_index()]);
    }

  public:
    DEVICE BlockClaims(u32 *memory, int size)
        : first(memory), second(memory + size), is_waiting((int *)memory + 2 * size), size(size) {}

    DEVICE void decide(const Model &model, const Candidates &candidates) const {
        if (!candidates.total) return;
        // A warp that has no candidate left looks at an earlier one, and claims nothing.
        const int last = candidates.total - 1;
        Surroundings next(model.instance, candidates.at(min(warp_in_block(), last)));
        for (int done = 0; done < candidates.total; done += warps_in_block()) {
#pragma unroll 1
            for (u32 slot = threadIdx.x; slot < size; slot += blockDim.x)
                first[slot] = second[slot] = 0;
            __syncthreads();
            const int rank = done + warp_in_block();
            const Surroundings around = next;
            if (rank + warps_in_block() <= last)
                next = Surroundings(model.instance, candidates.at(rank + warps_in_block()));
            const Flip flip(model, around);
            bool waits = rank <= last;
            const u32 rivals = rivals_of(flip, waits);
            for (u32 waiting = ALL_LANES, round = 0; waiting; round++) {
                if (waits && !__any_sync(ALL_LANES, rivals & waiting)) {
                    flip.decide(candidates);
                    waits = false;
                }
                waiting = waiting_warps(waits, round);
            }
        }
    }
};

// Across blocks, every undecided candidate bids for the neighbours that it touches, and the
// earliest wins. Those that won all their bids are tested, and the rest try again.
class GridClaims {
    u32 *bids;  // one for each vertex; 0 between classes
    u32 *deferrals, deferrals_seen;

    template <typename Visit>
    DEVICE static void each_undecided(const Model &model, const Candidates &candidates,
                                      Visit visit) {
        for (int rank = warp_in_block(); rank < candidates.total; rank += warps_in_block()) {
            const Candidate candidate = candidates.at(rank);
            if (candidate.entry & DECIDED) continue;
            const Surroundings around(model.instance, candidate);
            visit(Flip(model, around));
        }
    }

    DEVICE bool has_won(const Flip &flip) const {
        bool won = true;
        flip.each_touched([&](u32 j) { won &= *(volatile u32 *)(bids + j) == ~flip.vertex(); });
        return __all_sync(ALL_LANES, won);
    }

  public:
    DEVICE GridClaims(u32 *bids, u32 *deferrals)
        : bids(bids), deferrals(deferrals), deferrals_seen(*deferrals) {}

    DEVICE void decide(const Model &model, const Candidates &candidates, const Team &team) {
        for (;;) {
            each_undecided(model, candidates, [&](const Flip &flip) {
                flip.each_touched([&](u32 j) { atomicMax(bids + j, ~flip.vertex()); });
            });
            team.sync();
            each_undecided(model, candidates, [&](const Flip &flip) {
                if (has_won(flip)) {
                    flip.decide(candidates);
                    flip.each_touched([&](u32 j) { atomicExch(bids + j, 0u); });
                } else if (lane_index() == 0) atomicAdd(deferrals, 1u);
            });
            team.sync();
            const u32 deferrals_now = *(volatile u32 *)deferrals;
            if (deferrals_now == deferrals_seen) return;
            deferrals_seen = deferrals_now;
        }
    }
};
