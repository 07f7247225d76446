// The first test, and a block's list of the vertices that passed it.
#include "state.cuh"
#include "team.cuh"
#include "weights.cuh"

// The random numbers of a sweep: for each vertex, a word for each of the two tests.
struct Noise {
    u32 key, salt;

    DEVICE Noise(u64 chain_key, u64 sweep) {
        const RandomWords words = philox(chain_key, (u32)sweep, (u32)(sweep >> 32), 0, 0);
        key = words.x, salt = words.y;
    }

    DEVICE uint2 of(u32 vertex) const { return philox_pair(key, vertex, salt); }
};

// On exp(-beta (p - m)) psi(m) / psi(p), since a flip exchanges p and m.
DEVICE bool passes_first_test(u32 i, const State &state, const Weights &weights, float beta,
                              u32 noise) {
    constexpr float LEVELS = 0x1p32f * (1 - 1.0f / SKIPPED_ONE_IN);
    const Counter counter = state.counters[i];
    const int p = p_of(counter), m = m_of(counter);
    const Fixed change = COUPLING == NONE ? 0 : weights.change(i, p, m);
    const float log_ratio = fmaf(beta, (float)(m - p), (float)change * (1 / FIXED_ONE));
    return (float)noise < LEVELS * __expf(fminf(log_ratio, 0.0f));
}

// An entry holds the noise of the second test in its top 23 bits, then its outcome, then the
// vertex's place in its warp's span.
constexpr u32 DECIDED = 1 << 8, REJECTED = 1 << 7, PLACE = REJECTED - 1;
constexpr u32 NOISE = ~(DECIDED | REJECTED | PLACE);

struct Candidate {
    u32 vertex, entry;
    int slot;  // of the entry
};

// Each warp tests a span of vertices, and lists those that pass in a segment of its own.
// The segments, one after another, are in the order of the vertices.
class Candidates {
    u32 *entries;
    int *counts;
    int longest_span;
    int first, span;      // the block's first vertex, and each warp's share
    int own;              // the entries in this warp's segment
    int before, through;  // in lane w: those before segment w, and up to its end

    DEVICE u32 *segment(int warp) const { return entries + warp * longest_span; }
    DEVICE int first_of(int warp) const { return first + warp * span; }

  public:
    int total;

    DEVICE Candidates(u32 *entries, int *counts, int longest_span)
        : entries(entries), counts(counts), longest_span(longest_span) {}

    // The team tests the vertices from `begin` on, as far as it can. Returns where it stopped.
    DEVICE int test(int begin, int end, const Team &team, const State &state,
                    const Weights &weights, float beta, const Noise &noise) {
        // Any span is right, so a rough division will do.
        span = min(longest_span, 1 + (int)__fdividef(end - begin - 0.5f, team.warps()));
        first = begin + team.block * warps_in_block() * span;
        const int warp = warp_in_block(), count = min(span, end - first_of(warp));
        own = 0;
#pragma unroll 1
        for (int done = 0; done < count; done += WARP) {
            const int place = done + lane_index(), i = first_of(warp) + min(place, count - 1);
            const uint2 words = noise.of(i);
            const bool passes =
                passes_first_test(i, state, weights, beta, words.x) & (place < count);
            const u32 passed = __ballot_sync(ALL_LANES, passes);
            const int rank = own + __popc(passed & ((1u << lane_index()) - 1));
            if (passes) segment(warp)[rank] = (words.y & NOISE) | place;
            own += __popc(passed);
        }
        if (TEAM != ONE_WARP && lane_index() == 0) counts[warp] = own;
        team.sync();
        count_all();
        return begin + min(end - begin, span * team.warps());
    }

    // The candidate that has this rank in the block. A whole warp asks for the same.
    DEVICE Candidate at(int rank) const {
        int warp = 0;
        if (TEAM != ONE_WARP) {
            warp = __popc(__ballot_sync(ALL_LANES, through <= rank));
            rank -= __shfl_sync(ALL_LANES, before, warp);
        }
        const int slot = warp * longest_span + rank;
        return {first_of(warp) + (entries[slot] & PLACE), entries[slot], slot};
    }

    // The outcome of a second test. What the warp did for it comes before what it does next.
    DEVICE void note(Candidate candidate, bool accepted) const {
        __syncwarp();
        if (lane_index() == 0)
            entries[candidate.slot] = candidate.entry | DECIDED | (accepted ? 0 : REJECTED);
    }

    // Once all second tests are done, each warp flips the vertices of its own segment.
    template <typename Visit> DEVICE void each_of_own(Visit visit) const {
        const int warp = warp_in_block();
#pragma unroll 1
        for (int place = lane_index(); place < own; place += WARP) {
            const u32 entry = segment(warp)[place];
            visit(first_of(warp) + (entry & PLACE), !(entry & REJECTED));
        }
        __syncwarp();
    }

  private:
    DEVICE void count_all() {
        total = own;
        if (TEAM == ONE_WARP) return;
        const int count = lane_index() < warps_in_block() ? counts[lane_index()] : 0;
        through = count;
#pragma unroll
        for (int step = 1; step < WARP; step *= 2) {
            const int lower = __shfl_up_sync(ALL_LANES, through, step);
            if (lane_index() >= step) through += lower;
        }
        before = through - count, total = __shfl_sync(ALL_LANES, through, WARP - 1);
    }
};
