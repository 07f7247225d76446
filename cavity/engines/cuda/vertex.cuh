// `equations.f`, Eq. (13), for all the messages of a vertex at once, by a team of lanes of a warp.
//
// Psi is geometric from P on. So each colour's sum needs the weights of p = 0 .. P only, which
// multiply like polynomials.
//
// A lane holds two hyperedges, and those of the team form a *tile*. A butterfly of shuffles gives
// each lane the product of all the others', so no message is divided out and hard fields are exact.
// Most vertices are one tile, and never leave the registers. With more, a first pass goes backward
// and notes in memory what follows each tile.
//
// TOP is P, or for a longer psi at least the size of a tile.
#include "weights.cuh"

// A power of two of neighbouring lanes. Blocks hold whole warps.
struct Team {
    int lanes, lane;
    u32 mask;

    DEVICE explicit Team(int lanes)
        : lanes(lanes),
          lane(threadIdx.x & (lanes - 1)),
          mask(ALL_LANES >> (WARP - lanes) << (lane_index() - lane)) {}

    DEVICE int tile_size() const { return 2 * lanes; }
    DEVICE i64 count() const { return (i64)gridDim.x * (blockDim.x / lanes); }

    // Consecutive teams are in different blocks, so that a few still use all processors.
    DEVICE i64 index() const { return (i64)gridDim.x * (threadIdx.x / lanes) + blockIdx.x; }

    template <typename Combine>
    DEVICE double reduce(double x, Combine combine) const {
        for (int distance = 1; distance < lanes; distance *= 2)
            x = combine(x, __shfl_xor_sync(mask, x, distance));
        return x;
    }
};

// The weights of p = 0 .. TOP among some hyperedges. The last includes all larger p.
template <typename Number>
struct Counts {
    Number of[TOP + 1];

    DEVICE Counts() {
#pragma unroll
        for (int p = 0; p <= TOP; p++) of[p] = Number(p == 0);
    }

    DEVICE void add(Number idle, Number forcing) {
#pragma unroll
        for (int p = TOP; p >= 0; p--) {
            of[p] = of[p] * (p == TOP ? idle + forcing : idle);
            if (p > 0) of[p] = times_plus(of[p - 1], forcing, of[p]);
        }
    }

    DEVICE void multiply(const Counts& other) {
        Number enough = other.of[TOP], top = of[0] * enough;
#pragma unroll
        for (int p = 1; p <= TOP; p++) {
            enough = enough + other.of[TOP - p];
            top = times_plus(of[p], enough, top);
        }
#pragma unroll
        for (int p = TOP - 1; p >= 0; p--) {
            of[p] = of[p] * other.of[0];
#pragma unroll
            for (int q = 1; q <= p; q++) of[p] = times_plus(of[p - q], other.of[q], of[p]);
        }
        of[TOP] = top;
    }

    // The sum over p of its weight times value(p).
    template <typename Value>
    DEVICE Number weigh(Value value) const {
        Number sum = of[0] * value(0);
#pragma unroll
        for (int p = 1; p <= TOP; p++) sum = times_plus(of[p], value(p), sum);
        return sum;
    }
};

// One lane's view of a tile. Beyond the vertex's degree it holds messages that weigh 1.
template <typename Number>
struct Tile {
    int places[2];
    Message<Number> hats[2];

    template <typename Receive>
    DEVICE Tile(const Team& team, int tile, int degree, Receive receive) {
#pragma unroll
        for (int held = 0; held < 2; held++) {
            places[held] = (2 * tile + held) * team.lanes + team.lane;
            hats[held] = {both(Number(1)), both(Number(0))};
            if (places[held] < degree) hats[held] = receive(places[held]);
        }
    }

    // The counts of the whole tile, and those of the other lanes.
    DEVICE void count(const Team& team, int colour, Number ratio, Counts<Number>& all,
                          Counts<Number>& others) const {
#pragma unroll
        for (int held = 0; held < 2; held++)
            all.add(hats[held].idle[colour], hats[held].forced[colour] * ratio);
        for (int distance = 1; distance < team.lanes; distance *= 2) {
            Counts<Number> partner;
#pragma unroll
            for (int p = 0; p <= TOP; p++)
                partner.of[p] = exchanged(all.of[p], team.mask, distance);
            others.multiply(partner);
            all.multiply(partner);
        }
    }
};

// `rows` has a row for each tile but the last. The backward pass fills it with the weight of all
// that comes after the tile, given p so far. The forward pass replaces that by the weights of p up
// to the tile's end.
template <typename Number>
struct Tiles {
    Weights<Number> weights;
    Number* rows;
    int last;

    DEVICE Number* row(int tile, int colour) const {
        return rows + (2LL * tile + colour) * (weights.last + 1);
    }

    DEVICE Number after(int tile, int colour, int p) const {
        return (tile == last ? weights.head() : row(tile, colour))[weights.capped(p)];
    }

    DEVICE Number before(int tile, int colour, int p) const {
        return tile == 0 ? Number(p == 0) : row(tile - 1, colour)[p];
    }

    // The weight of the other tiles and of the vertex, given p within this tile.
    DEVICE Number outside(int tile, int colour, int p) const {
        if (tile == 0) return after(0, colour, p);
        Number sum(0);
#pragma unroll 1
        for (int q = 0; q <= weights.last; q++)
            sum = times_plus(before(tile, colour, q), after(tile, colour, p + q), sum);
        return sum;
    }

    DEVICE void pass_back(const Team& team, int tile, int colour,
                              const Counts<Number>& counts) const {
        Number* const target = row(tile - 1, colour);
#pragma unroll 1
        for (int p = team.lane; p <= weights.last; p += team.lanes)
            target[p] = counts.weigh([&](int q) { return after(tile, colour, p + q); });
    }

    DEVICE void pass_on(const Team& team, int tile, int colour,
                            const Counts<Number>& counts) const {
#pragma unroll 1
        for (int p = team.lane; p <= weights.last; p += team.lanes) {
            Number earlier(0);  // the weight of the counts that q more bring to p
            row(tile, colour)[p] = counts.weigh([&](int q) {
                if (q > p) return Number(0);
                const Number exact = before(tile, colour, p - q);
                return earlier = p == weights.last ? earlier + exact : exact;
            });
        }
    }
};

struct Nothing {
    DEVICE void operator()() const {}
};

// `receive(a)` gives the message eta-hat of hyperedge a, and may be called twice for it. Then
// `send(a, eta, hat)` gets the message to that hyperedge, not normalised. Before the first is sent,
// when each has been received exactly once, the whole team calls `between()`.
template <typename Number, typename Receive, typename Send, typename Between = Nothing>
DEVICE void update_vertex(const Team& team, const Weights<Number>& weights, Number* rows,
                          int degree, Receive receive, Send send, Between between = {}) {
    const Tiles<Number> tiles{weights, rows, (degree - 1) / team.tile_size()};
    for (int t = tiles.last; t > 0; t--) {
        const Tile<Number> tile(team, t, degree, receive);
#pragma unroll
        for (int colour = 0; colour < 2; colour++) {
            Counts<Number> all, others;
            tile.count(team, colour, weights.ratio(), all, others);
            tiles.pass_back(team, t, colour, all);
        }
        __syncwarp(team.mask);
    }
    for (int t = 0; t <= tiles.last; t++) {
        const Tile<Number> tile(team, t, degree, receive);
        if (t == 0) between();
        Pair<Number> rest[3];  // [p]: the weight of all but this lane's two, given their p
#pragma unroll
        for (int colour = 0; colour < 2; colour++) {
            Counts<Number> all, others, outside;
            tile.count(team, colour, weights.ratio(), all, others);
#pragma unroll
            for (int p = 0; p <= TOP; p++) outside.of[p] = tiles.outside(t, colour, p);
#pragma unroll
            for (int p = 0; p < 3; p++)
                rest[p][colour] =
                    others.weigh([&](int q) { return outside.of[p + q < TOP ? p + q : TOP]; });
            if (tiles.last > 0) {
                __syncwarp(team.mask);
                if (t < tiles.last) tiles.pass_on(team, t, colour, all);
                __syncwarp(team.mask);
            }
        }
#pragma unroll
        for (int held = 0; held < 2; held++) {
            if (tile.places[held] >= degree) continue;
            const Message<Number>& other = tile.hats[1 - held];
            const Pair<Number> forcing = other.forced * weights.ratio();
            const Pair<Number> idle = times_plus(other.idle, rest[0], forcing * rest[1]);
            const Pair<Number> forced = times_plus(other.idle, rest[1], forcing * rest[2]);
            const Message<Number> eta{idle, forced * weights.ratio()};
            send(tile.places[held], eta, tile.hats[held]);
        }
    }
}
