// A chain's state: a bit for the colour of each vertex, and a counter that holds its numbers p of
// forcing and m of violated hyperedges. Hyperedges have no state.

constexpr int HALF = 4 * sizeof(Counter);  // the bits of p, and above them those of m

DEVICE u32 p_of(Counter counter) { return counter & ((Counter(1) << HALF) - 1); }
DEVICE u32 m_of(Counter counter) { return counter >> HALF; }
DEVICE Counter counter_of(u32 p, u32 m) { return (Counter)m << HALF | p; }

// Atomics work on words, so two of the narrowest counters share one. No field leaves the range
// from 0 to the degree, not even for a moment, so none carries into the next.
DEVICE u16 add_to(u16 *counters, u32 j, int amount) {
    const u32 old = atomicAdd((u32 *)counters + j / 2, __funnelshift_l(0, amount, 16 * j));
    return __funnelshift_r(old, 0, 16 * j);
}
DEVICE u32 add_to(u32 *counters, u32 j, int amount) { return atomicAdd(counters + j, (u32)amount); }
DEVICE u64 add_to(u64 *counters, u32 j, i64 amount) { return atomicAdd(counters + j, (u64)amount); }

struct State {
    u32 *colours;
    Counter *counters;

    // Of vertex `j & mask`. The shift takes only five bits of j, which spares an instruction.
    DEVICE u32 colour_in_bit_0(u32 j, u32 mask = ~0u) const {
        return __funnelshift_r(colours[(j & mask) / 32], 0, j);
    }
    DEVICE bool colour(u32 j) const { return colour_in_bit_0(j) & 1; }

    // Returns p as it was.
    DEVICE u32 add_to_p(u32 j, int step) const { return p_of(add_to(counters, j, step)); }
    DEVICE void add_to_m(u32 j, int step) const { add_to(counters, j, step * ((i64)1 << HALF)); }

    // The hyperedges that forced vertex i are now violated, and the other way round.
    // Returns the rise in energy.
    DEVICE int flip(u32 i) const {
        const u32 p = p_of(counters[i]), m = m_of(counters[i]);
        counters[i] = counter_of(m, p);
        atomicXor(colours + i / 32, 1u << i % 32);
        return p - m;
    }
};
