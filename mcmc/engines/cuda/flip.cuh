// The second test of one candidate, and what its flip does to its neighbours. A warp does this
// together, with a lane for each hyperedge.
#include "candidates.cuh"
#include "hyperedges.cuh"

struct Model {
    Instance instance;
    State state;
    Weights weights;
};

// A candidate's rows. They are loaded while the one before is being tested.
struct Surroundings {
    Candidate candidate = {};
    const Row *rows = nullptr;
    int degree = 0;  // 0 if there is no candidate of this rank
    Row held[HELD_ROWS] = {};

    DEVICE Surroundings(const Instance &instance, const Candidates &candidates, int rank) {
        if (rank >= candidates.total) return;
        candidate = candidates.at(rank);
        rows = instance.rows_of(candidate.vertex, degree) + lane_index();
#pragma unroll
        for (int r = 0; r < HELD_ROWS; r++)
            if (r * WARP + lane_index() < degree) held[r] = rows[r * WARP];
    }
};

// What a flip does through one hyperedge. A member that is the only other one of its colour is
// forced on one side of the flip. From size 4 on, a hyperedge has at most one such member.
constexpr int LONE_MEMBERS = K >= 4 ? 1 : 2;

struct Effect {
    u32 lone[LONE_MEMBERS];
    int p_step[LONE_MEMBERS];  // for those members
    int m_step;                // for all other members
    Fixed split_change;
};

class Flip {
    const Model &model;
    const Surroundings &around;
    int sign;  // 1 if the vertex is up before the flip, or else -1
    Effect held[HELD_ROWS];

    DEVICE Effect effect_through(const Row &row, bool exists) const {
        const int enough = HAS_SPLITS ? max(model.weights.splits_size, 2) : 2;
        const Fellows others = model.instance.fellows(row, vertex(), model.state, enough);
        const int ups = others.ups, downs = others.downs, step = exists ? sign : 0;
        Effect effect = {};
        if constexpr (LONE_MEMBERS == 1) {
            effect.lone[0] = ups == 1 ? others.up_sum : others.down_sum;
            effect.p_step[0] = ups == 1 ? step : downs == 1 ? -step : 0;
        } else {
            effect.lone[0] = others.up_sum, effect.p_step[0] = ups == 1 ? step : 0;
            effect.lone[LONE_MEMBERS - 1] = others.down_sum;
            effect.p_step[LONE_MEMBERS - 1] = downs == 1 ? -step : 0;
        }
        effect.m_step = ups == 0 ? step : downs == 0 ? -step : 0;
        if (HAS_SPLITS) {
            const Weights &weights = model.weights;
            effect.split_change = step * (weights.log_split(ups, downs + 1) - weights.log_split(ups + 1, downs));
        }
        return effect;
    }

    template <typename Visit> DEVICE void each_effect(Visit visit) const {
#pragma unroll
        for (int r = 0; r < HELD_ROWS; r++) visit(around.held[r], held[r]);
#pragma unroll 1
        for (int done = HELD_ROWS * WARP; done + lane_index() < around.degree; done += WARP) {
            const Row row = around.rows[done];
            visit(row, effect_through(row, true));
        }
    }

    template <typename Visit> DEVICE static void each_lone(const Effect &effect, Visit visit) {
#pragma unroll
        for (int l = 0; l < LONE_MEMBERS; l++)
            if (effect.p_step[l]) visit(effect.lone[l], effect.p_step[l]);
    }

    // The change in ln of the neighbours' psi(p) and of the weights of splits. Where psi needs p
    // itself, the steps are already taken here: then two steps of one neighbour add up rightly.
    DEVICE Fixed weigh() const {
        const Fixed *log_psi = model.weights.log_psi;
        Fixed change = 0;
        int steps = 0;
        each_effect([&](const Row &, const Effect &effect) {
            change += effect.split_change;
            each_lone(effect, [&](u32 j, int step) {
                steps += step;
                if (COUPLING != COUNTS) return;
                const u32 p = model.state.add_to_p(j, step);
                change += log_psi[p + step] - log_psi[p];
            });
        });
        return warp_sum(COUPLING == COUNTS ? change : change + steps * log_psi[1]);
    }

  public:
    DEVICE Flip(const Model &model, const Surroundings &around) : model(model), around(around) {
        sign = model.state.colour(vertex()) ? 1 : -1;
#pragma unroll
        for (int r = 0; r < HELD_ROWS; r++)
            held[r] = effect_through(around.held[r], r * WARP + lane_index() < around.degree);
    }

    DEVICE u32 vertex() const { return around.candidate.vertex; }

    // The neighbours whose p the flip would change; each lane gets some.
    template <typename Visit> DEVICE void each_touched(Visit visit) const {
        each_effect([&](const Row &, const Effect &effect) {
            each_lone(effect, [&](u32 j, int) { visit(j); });
        });
    }

    // Makes the second test, and if it passes updates the neighbours. The vertex itself flips later.
    DEVICE void decide() const {
        u32 *entry = around.candidate.entry;
        const bool accepted = COUPLING == NONE || FIXED_ONE * __logf(uniform_float(*entry)) <= (float)weigh();
        const int direction = accepted - (COUPLING == COUNTS);  // 0 if p is right as it is
        if (direction) each_effect([&](const Row &, const Effect &effect) {
            each_lone(effect, [&](u32 j, int step) { model.state.add_to_p(j, direction * step); });
        });
        if (accepted) each_effect([&](const Row &row, const Effect &effect) {
            if (effect.m_step) model.instance.each_fellow(row, vertex(), [&](u32 j) {
                model.state.add_to_m(j, effect.m_step);
                return true;
            });
        });
        if (COUPLING == NONE) return;
        __syncwarp();
        if (lane_index() == 0) *entry |= accepted ? DECIDED : DECIDED | REJECTED;
    }
};
