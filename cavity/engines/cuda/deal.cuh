// How population dynamics deals its members out: into rings of equal length, by a random
// permutation that is new for each key. Every member is used equally often.
//
// The permutation is computed, not stored. It shifts the ring by a hash of the row and the row by a
// hash of the ring, twice over, and each such step can be undone.

// The finaliser of MurmurHash3.
DEVICE u32 scrambled(u32 x) {
    x = (x ^ x >> 16) * 0x85ebca6bu;
    x = (x ^ x >> 13) * 0xc2b2ae35u;
    return x ^ x >> 16;
}

// For a sum of two numbers below n.
DEVICE int wrapped(int x, int n) { return x < n ? x : x - n; }

enum Purpose : u32 { DEALING, STRATA, CHILDREN };  // the first counter of a random number

// Each population needs a `stream` of its own, since members in the same place may share a child.
struct Deal {
    int rings, rows;
    RandomWords keys;

    DEVICE Deal(int rings, int rows, u64 key, int stream)
        : rings(rings), rows(rows), keys(philox(key, DEALING, stream, 0, 0)) {}

    DEVICE int member(int ring, int row) const {
        ring = wrapped(ring + __umulhi(scrambled(row ^ keys.x), rings), rings);
        row = wrapped(row + __umulhi(scrambled(ring ^ keys.y), rows), rows);
        ring = wrapped(ring + __umulhi(scrambled(row ^ keys.z), rings), rings);
        row = wrapped(row + __umulhi(scrambled(ring ^ keys.w), rows), rows);
        return ring * rows + row;
    }
};

// A draw from a law, given a uniform number. `cumulative` ends above 1.
DEVICE int quantile(const double* cumulative, int size, double uniform) {
    int low = 0, high = size - 1;
    while (low < high) {
        const int middle = (low + high) / 2;
        if (cumulative[middle] <= uniform) low = middle + 1;
        else high = middle;
    }
    return low;
}

DEVICE double uniform_of(u32 bits) { return uniform_double(bits, 0); }
