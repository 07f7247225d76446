// What is counted afresh. Each chosen chain has `blocks_each` blocks, and a thread for each vertex.
#include "hyperedges.cuh"

DEVICE u32 own_vertex(int blocks_each) {
    return blockIdx.x % blocks_each * blockDim.x + threadIdx.x;
}

// The counters and the energy, from the colours. The energy must start at 0.
KERNEL recount(Chain *chains, Counter *counters, i64 counter_count, const int *chosen,
               int blocks_each, const u32 *rows, const int *numbers, u32 *colours,
               i64 colour_words) {
    const int own = chosen[blockIdx.x / blocks_each];
    const u32 i = own_vertex(blocks_each);
    if (i >= chains[own].n_vertices) return;
    const Instance instance(chains[own], rows, numbers);
    const State state = {colours + own * colour_words, counters + own * counter_count};
    int p = 0, m = 0, energy = 0;
    for (int a = 0; a < instance.degree(i); a++) {
        const Row row = *instance.row(i, a);
        const Fellows fellows = instance.fellows(row, i, state);
        p += fellows.alike == 0;
        if (fellows.unlike) continue;
        m++;
        bool is_lowest = true;  // so that one member counts the hyperedge
        instance.each_fellow(row, i, [&](u32 j) { return is_lowest &= i < j; });
        energy += is_lowest;
    }
    state.counters[i] = counter_of(p, m);
    if (energy) atomicAdd(&chains[own].energy, energy);
}

// Each chosen chain's vertices by p, added to a row of `width`.
KERNEL count_p(const Chain *chains, const Counter *counters, i64 counter_count, const int *chosen,
               int blocks_each, int *histograms, i64 width) {
    const int place = blockIdx.x / blocks_each, own = chosen[place];
    const u32 i = own_vertex(blocks_each);
    if (i < chains[own].n_vertices)
        atomicAdd(histograms + place * width + p_of(counters[own * counter_count + i]), 1);
}
