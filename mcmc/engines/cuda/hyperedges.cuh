// The hyperedges around a vertex. `wiring.py` describes the rows. K is the size of all
// hyperedges, or 0 if rows hold ranges.
#include "state.cuh"

struct alignas(ROW_WORDS % 2 ? 4 : ROW_WORDS % 4 ? 8 : 16) Row {
    u32 words[ROW_WORDS];
};

// From size 4 on, at most one of a vertex's fellows is the only one of them in its colour.
constexpr int LONE_MEMBERS = K >= 4 ? 1 : 2;

// A hyperedge's other members, as one of its vertices sees them. With signs, it compares literals.
struct Fellows {
    int alike, unlike;
    u32 lone[LONE_MEMBERS];  // the only unlike one first, the only alike one last; else anything
};

class Instance {
    const Row *rows;
    const int *starts, *members;
    int common_degree;

    static constexpr u32 ID_MASK = (ID_BYTES == 2 ? 0xffffu : 0xffffffffu) >> IS_SIGNED;
    DEVICE static u32 sign_in_bit_0(u32 entry) {
        return IS_SIGNED ? entry >> (8 * ID_BYTES - 1) : 0;
    }

    // The fellow at this place of a row that lists them. Bits beyond ID_MASK may be set.
    DEVICE static u32 listed(const Row &row, int place) {
        return ID_BYTES == 2 ? row.words[place / 2] >> 16 * (place % 2) : row.words[place];
    }

    // The fellow whose bit is set, where those of the places are the top K - 1.
    DEVICE static u32 marked(const Row &row, u32 marks) {
        u32 j = listed(row, 0);
#pragma unroll
        for (int place = 1; place < K - 1; place++)
            if (marks & 1u << (33 - K + place)) j = listed(row, place);
        return j & ID_MASK;
    }

    // Calls `visit` with each member of a range but i, and whether their signs differ.
    template <typename Visit> DEVICE void each_in_range(const Row &row, u32 i, Visit visit) const {
        for (u32 slot = row.words[0] & ID_MASK; slot < row.words[ROW_WORDS - 1]; slot++) {
            const u32 entry = members[slot], j = entry & ID_MASK;
            if (j != i && !visit(j, sign_in_bit_0(entry ^ row.words[0]))) return;
        }
    }

  public:
    DEVICE Instance(const Chain &chain, const u32 *all_rows, const int *numbers)
        : rows((const Row *)all_rows + chain.rows_at), starts(numbers + chain.starts_at),
          members(numbers + chain.members_at), common_degree(chain.max_degree) {}

    DEVICE int degree(u32 i) const {
        return IS_REGULAR ? common_degree : starts[i + 1] - starts[i];
    }

    DEVICE const Row *row(u32 i, u32 a) const {
        return rows + ((IS_REGULAR ? i * common_degree : starts[i]) + a);
    }

    // Calls `visit` with each member but i. In a range, it stops once that returns false.
    template <typename Visit> DEVICE void each_fellow(const Row &row, u32 i, Visit visit) const {
#if K
#pragma unroll
        for (int place = 0; place < K - 1; place++) visit(listed(row, place) & ID_MASK);
#else
        each_in_range(row, i, [&](u32 j, bool) { return visit(j); });
#endif
    }

    // In a large hyperedge, the count may stop at `enough` of each colour.
    DEVICE Fellows fellows(const Row &row, u32 i, const State &state, int enough = 2) const {
        Fellows found = {};
#if K
        u32 differ = 0;
#pragma unroll
        for (int place = 0; place < K - 1; place++) {
            const u32 entry = listed(row, place);
            const u32 seen = state.colour_in_bit_0(entry, ID_MASK) ^ sign_in_bit_0(entry);
            differ = __funnelshift_r(differ, seen, 1);
        }
        if (state.colour(i)) differ ^= ~0u << (33 - K);
        found.unlike = __popc(differ), found.alike = K - 1 - found.unlike;
        found.lone[0] = marked(row, LONE_MEMBERS == 2 || found.unlike == 1 ? differ : ~differ);
        if (LONE_MEMBERS == 2) found.lone[LONE_MEMBERS - 1] = marked(row, ~differ);
#else
        each_in_range(row, i, [&](u32 j, bool is_opposed) {
            const bool seen = state.colour(j) != is_opposed;
            if (seen == state.colour(i)) found.alike++, found.lone[1] = j;
            else found.unlike++, found.lone[0] = j;
            return found.alike < enough || found.unlike < enough;
        });
#endif
        return found;
    }
};
