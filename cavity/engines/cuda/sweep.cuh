// Sweeps over the vertices, as `network.Schedule` orders them.
#include "network.cuh"
#include "vertex.cuh"

// Call `visit(i)` by one team for each vertex. Those of a step are visited side by side.
template <typename Visit>
DEVICE void follow_schedule(const Team& team, const int* vertices, const int* steps, int n_steps,
                            u32* arrivals, Visit visit) {
    for (int step = 0; step < n_steps; step++) {
        if (step > 0) sync_blocks(arrivals, gridDim.x, blockIdx.x == 0);
        const int end = steps[2 * step + 1];
        for (i64 at = steps[2 * step] + team.index(); at < end; at += team.count())
            visit(vertices[at]);
    }
}

// The rows of `Tiles` for the vertex whose incidences begin at `start`. No two vertices share one.
template <typename Number>
DEVICE Number* rows_of(double* rows, const Team& team, const Weights<Number>& weights, int start) {
    return (Number*)rows + (i64)(start / team.tile_size()) * weights.row_size();
}
