// The second test of one candidate, and what its flip does to its neighbours. A warp does this
// together, with a lane for each hyperedge.
#include "candidates.cuh"
#include "hyperedges.cuh"

struct Model {
    Instance instance;
    State state;
    Weights weights;
};

// A candidate with its first rows. They are loaded while the one before is being tested.
struct Surroundings {
    Candidate candidate;
    int degree;
    Row held[HELD_ROWS] = {};

    DEVICE Surroundings(const Instance &instance, Candidate candidate)
        : candidate(candidate), degree(instance.degree(candidate.vertex)) {
        const Row *own = instance.row(candidate.vertex, lane_index());
#pragma unroll
        for (int r = 0; r < HELD_ROWS; r++)
            if (holds(r)) held[r] = own[r * WARP];
    }

    DEVICE bool holds(int r) const {
        return (IS_REGULAR && r < HELD_ROWS - 1) || r * WARP + lane_index() < degree;
    }
};

class Flip {
    const Model &model;
    const Surroundings &around;
    Fellows held[HELD_ROWS];

    DEVICE Fellows fellows_in(const Row &row) const {
        const int enough = HAS_SPLITS ? max(model.weights.splits_size, 2) : 2;
        return model.instance.fellows(row, vertex(), model.state, enough);
    }

    // This lane's hyperedges. In one that it lacks, `unlike` is -1, and `alike` neither 0 nor 1.
    template <typename Visit> DEVICE void each_hyperedge(Visit visit) const {
#pragma unroll
        for (int r = 0; r < HELD_ROWS; r++) visit(around.held[r], held[r]);
#if !HOLDS_ALL_ROWS
#pragma unroll 1
        for (int a = HELD_ROWS * WARP + lane_index(); a < around.degree; a += WARP) {
            const Row row = *model.instance.row(vertex(), a);
            visit(row, fellows_in(row));
        }
#endif
    }

    // The only unlike fellow is forced before the flip, and the only alike one after it.
    // `visit` gets a vertex and the step in its p.
    template <typename Visit> DEVICE void each_step(Visit visit) const {
        each_hyperedge([&](const Row &, const Fellows &fellows) {
            const bool frees = fellows.unlike == 1, forces = fellows.alike == 1;
            if (LONE_MEMBERS == 1) {
                if (frees || forces) visit(fellows.lone[0], frees ? -1 : 1);
            } else {
                if (frees) visit(fellows.lone[0], -1);
                if (forces) visit(fellows.lone[LONE_MEMBERS - 1], 1);
            }
        });
    }

    DEVICE void step_p(int direction) const {
        each_step([&](u32 j, int step) { model.state.add_to_p(j, direction * step); });
    }

    // A hyperedge is violated before the flip if no fellow is unlike, and after if none is alike.
    DEVICE void step_m() const {
        each_hyperedge([&](const Row &row, const Fellows &fellows) {
            if (fellows.alike && fellows.unlike) return;
            model.instance.each_fellow(row, vertex(), [&](u32 j) {
                model.state.add_to_m(j, fellows.alike ? -1 : 1);
                return true;
            });
        });
    }

    // The change in ln of the neighbours' psi(p) and of the weights of splits. Where that needs p
    // itself, the steps are taken here: then two steps of one neighbour add up rightly.
    DEVICE Fixed weigh() const {
        const Weights &weights = model.weights;
        const Fixed slope = COUPLING == COLOURS ? weights.log_psi[1] : 0;
        Fixed change = 0;
        each_step([&](u32 j, int step) {
            if (COUPLING == COUNTS) {
                const int p = model.state.add_to_p(j, step);
                change += weights.change(j, p, p + step);
            } else {
                change += step * slope;
            }
        });
        if (HAS_SPLITS)
            each_hyperedge([&](const Row &, const Fellows &fellows) {
                if (fellows.unlike < 0) return;
                change += weights.log_split(fellows.alike, fellows.unlike + 1);
                change -= weights.log_split(fellows.alike + 1, fellows.unlike);
            });
        return warp_sum(change);
    }

  public:
    DEVICE Flip(const Model &model, const Surroundings &around) : model(model), around(around) {
#pragma unroll
        for (int r = 0; r < HELD_ROWS; r++) {
            held[r] = fellows_in(around.held[r]);
            if (!around.holds(r)) held[r].unlike = -1, held[r].alike = -1;
            if (K) held[r].alike = K - 1 - held[r].unlike;  // so that it takes no register
        }
    }

    DEVICE u32 vertex() const { return around.candidate.vertex; }

    // The neighbours whose p the flip would change; each lane gets some.
    template <typename Visit> DEVICE void each_touched(Visit visit) const {
        each_step([&](u32 j, int) { visit(j); });
    }

    // Makes the second test, and if it passes updates the neighbours. The vertex flips later.
    DEVICE void decide(const Candidates &candidates) const {
        if (COUPLING == NONE) return step_p(1), step_m();
        const float least = FIXED_ONE * __logf(uniform_float(around.candidate.entry));
        const bool accepted = least <= (float)weigh();
        if (accepted) step_m();
        if (accepted && COUPLING == COLOURS) step_p(1);
        if (!accepted && COUPLING == COUNTS) step_p(-1);
        candidates.note(around.candidate, accepted);
    }
};
