// Metropolis sweeps under the measure of Eqs. (3) and (5): `_Chain.metropolis` of the reference
// engine, for the vertices in the order of their classes.
//
// The vertices of a class share no hyperedge, so the flip of one changes neither the p and m of
// another nor the colours around it. A class therefore takes three steps, with barriers between:
//   1. A thread for each vertex makes the first test, on its own counter (candidates.cuh).
//   2. A warp for each vertex that passed makes the second test, and updates the neighbours'
//      counters (flip.cuh). Tests that depend on each other keep their order (turns.cuh).
//   3. The accepted vertices flip.
// The outcome is exactly that of one vertex after another, whatever the number of threads.
#include "turns.cuh"

// The next part of shared memory. `Shape.shared_bytes` adds them up.
template <typename T> DEVICE T *take(char *&unused, int count) {
    T *part = (T *)unused;
    unused += count * (int)sizeof(T);
    return part;
}

// What one thread has seen of a sweep.
struct Changes {
    int rise = 0, flips = 0, second_tests = 0;

    DEVICE void add_to(Chain &chain) const {
        const Changes sum = {warp_sum(rise), warp_sum(flips), warp_sum(second_tests)};
        if (lane_index() || !sum.second_tests) return;
        atomicAdd(&chain.energy, sum.rise);
        atomicAdd(&chain.flips, (u64)sum.flips);
        atomicAdd(&chain.second_tests, (u64)sum.second_tests);
    }
};

// Chain `chosen[c]` does a sweep for each entry in row c of `betas` and `positions`, or until its
// energy is at most `floor`. `tables` and `bids` serve chains in global memory only.
KERNEL __launch_bounds__(1024, 1)
sweeps(Chain *chains, const u32 *rows, const int *numbers, const double *knots, u32 *colours,
       u32 *best_colours, int colour_words, Counter *counters, int counter_count, int table_size,
       Fixed *tables, u32 *bids, int blocks_each, int longest_span, int claims_size,
       const int *chosen, const float *betas, const double *positions, i64 row_stride,
       int n_sweeps, int floor) {
    extern __shared__ __align__(16) char shared_memory[];
    constexpr bool IS_SHARED = TEAM != SEVERAL_BLOCKS;
    const int blocks = IS_SHARED ? 1 : blocks_each, place = blockIdx.x / blocks;
    const i64 own = chosen[place];
    Chain &chain = chains[own];
    const Team team = {blocks, (int)(blockIdx.x % blocks), &chain.arrivals};

    const auto copy_state = [&](State target, State source) {
        team.copy(target.colours, source.colours, colour_words);
        team.copy(target.counters, source.counters, counter_count);
    };
    const State stored = {colours + own * colour_words, counters + own * counter_count};
    State state = stored;
    char *unused = shared_memory;
    if (IS_SHARED) {
        state = {take<u32>(unused, colour_words), take<Counter>(unused, counter_count)};
        copy_state(state, stored);
    }
    Fixed *table = IS_SHARED ? take<Fixed>(unused, table_size) : tables + own * table_size;
    const Model model = {{chain, rows, numbers}, state, {table, chain, numbers}};
    Candidates candidates{take<u32>(unused, warps_in_block() * longest_span),
                          take<int>(unused, warps_in_block()), longest_span};
    const BlockClaims block_claims((u32 *)unused, claims_size);
    GridClaims grid_claims(bids + own * counter_count, &chain.deferrals);

    const int *bounds = numbers + chain.bounds_at, n_classes = chain.n_classes;
    const u64 earlier_sweeps = chain.sweeps;
    int energy = chain.energy, best_energy = chain.best_energy, sweep = 0;
    for (; sweep < n_sweeps && energy > floor; sweep++) {
        const i64 step = place * row_stride + sweep;
        if (sweep == 0 || chain.n_knots > 1)
            model.weights.follow(knots + chain.knots_at, chain.n_knots, positions[step],
                                 team.thread(), team.threads());
        team.sync();
        const float beta = betas[step];
        const Noise noise(chain.key, earlier_sweeps + sweep);
        Changes changes;
        for (int c = 0, next = 0, next_end = bounds[min(1, n_classes)]; c < n_classes; c++) {
            const int end = next_end;
            next_end = bounds[min(c + 2, n_classes)];  // it arrives while this class is done
            while (next < end) {
                next = candidates.test(next, end, team, state, model.weights, beta, noise);
                if (COUPLING == COUNTS && TEAM == SEVERAL_BLOCKS) {
                    grid_claims.decide(model, candidates, team);
                } else if (COUPLING == COUNTS && TEAM == ONE_BLOCK) {
                    block_claims.decide(model, candidates);
                    team.sync();
                } else {
                    decide_freely(model, candidates);
                    team.sync();
                }
                candidates.each_of_own([&](u32 i, bool accepted) {
                    changes.second_tests++;
                    if (accepted) changes.flips++, changes.rise += state.flip(i);
                });
            }
        }
        changes.add_to(chain);
        team.sync();
        energy = *(volatile int *)&chain.energy;
        if (energy < best_energy) {
            best_energy = energy;
            team.copy(best_colours + own * colour_words, state.colours, colour_words);
        }
    }

    if (sweep == 0) return;
    if (team.thread() == 0) chain.sweeps = earlier_sweeps + sweep, chain.best_energy = best_energy;
    if (IS_SHARED) copy_state(stored, state);
}
