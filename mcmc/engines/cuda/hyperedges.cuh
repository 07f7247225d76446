// The hyperedges around a vertex. `wiring.py` describes the rows. K is the size of all
// hyperedges, or 0 if rows hold ranges.
#include "state.cuh"

struct alignas(ROW_WORDS % 4 ? (ROW_WORDS % 2 ? 4 : 8) : 16) Row {
    u32 words[ROW_WORDS];
};

// The colours of a hyperedge's other members.
struct Fellows {
    int ups = 0, downs = 0;
    u32 up_sum = 0, down_sum = 0;  // of their numbers: where there is just one, this names it
};

struct Instance {
    const Row *rows;
    const int *starts, *members;
    int common_degree;

    DEVICE Instance(const Chain &chain, const u32 *all_rows, const int *numbers)
        : rows((const Row *)all_rows + chain.rows_at), starts(numbers + chain.starts_at),
          members(numbers + chain.members_at), common_degree(chain.degree) {}

    DEVICE const Row *rows_of(u32 i, int &degree) const {
        int start = i * common_degree;
        degree = common_degree;
        if (!common_degree) start = starts[i], degree = starts[i + 1] - start;
        return rows + start;
    }

    // Calls `visit` with each member but i, until it returns false.
    template <typename Visit> DEVICE void each_fellow(const Row &row, u32 i, Visit visit) const {
#if K
#pragma unroll
        for (int place = 0; place < K - 1; place++)
            visit(ID_BYTES == 4 ? row.words[place] : row.words[place / 2] >> 16 * (place % 2) & 0xffff);
#else
        for (u32 slot = row.words[0]; slot < row.words[1]; slot++)
            if (members[slot] != i && !visit(members[slot])) return;
#endif
    }

    // In a large hyperedge, the count may stop at `enough` of each colour.
    DEVICE Fellows fellows(const Row &row, u32 i, const State &state, int enough = 2) const {
        int count = 0, ups = 0;
        u32 sum = 0, up_sum = 0;
        each_fellow(row, i, [&](u32 j) {
            const u32 up = state.colour(j);
            count++, ups += up, sum += j, up_sum += up * j;
            return ups < enough || count - ups < enough;
        });
        return {ups, count - ups, up_sum, sum - up_sum};
    }
};
