// Eq. (12) under external fields, for a search.
//
// Messages are stored as floats with eta(+, 0) + eta(-, 0) = 1, and clipped so that no colour is
// ever ruled out. A vertex multiplies many of them, and does so in wide numbers.
#include "sweep.cuh"

constexpr float LEAST = 1e-30f;
constexpr double STEEPEST = 1e3;  // the largest eta(sigma, 1) / eta(sigma, 0)

DEVICE Message<float> clipped(const Message<Wide>& eta) {
    const Wide scale = inverse(eta.idle.total());
    Message<float> stored;
#pragma unroll
    for (int colour = 0; colour < 2; colour++) {
        const double gain = as_double(eta.forced[colour] * inverse(eta.idle[colour]));
        stored.idle[colour] = fmaxf((float)as_double(eta.idle[colour] * scale), LEAST);
        stored.forced[colour] = stored.idle[colour] * (float)fmin(gain, STEEPEST);
    }
    return stored;
}

// `totals` gets ln(m_+ / m_-) at each vertex, as it is when the vertex has its turn.
KERNEL __launch_bounds__(THREADS) sweep(
    const int* starts, const Incidence* incidences, const double* tables, int last,
    const int* kinds, int lanes, double* rows, u32* arrivals, const int* vertices, const int* steps,
    int n_steps, const float* omega, float* messages, const float* external, float* totals) {
    const Team team(lanes);
    Message<float>* const eta = (Message<float>*)messages;
    follow_schedule(team, vertices, steps, n_steps, arrivals, [&](int i) {
        const int start = starts[i], degree = starts[i + 1] - start;
        const Weights<Wide> weights(tables, last, kinds, i);
        const Pair<Wide> push{exponential(external[i]), Wide(1)};
        auto receive = [&](int a) {
            const Incidence incidence = incidences[start + a];
            Message<float> hat = other_members(eta, incidence).message(omega);
            hat.idle = {fmaxf(hat.idle.plus, LEAST), fmaxf(hat.idle.minus, LEAST)};
            return through_sign(hat, incidence).as<Wide>();
        };
        auto send = [&](int a, const Message<Wide>& unpushed, const Message<Wide>& hat) {
            const Message<Wide> now = unpushed * push;
            const Incidence incidence = incidences[start + a];
            eta[incidence.own] = through_sign(clipped(now), incidence);
            if (a > 0) return;
            const Pair<Wide> colours = belief(now, hat);
            totals[i] = logarithm(colours.plus * inverse(colours.minus));
        };
        update_vertex(team, weights, rows_of(rows, team, weights, start), degree, receive, send);
        if (degree == 0 && team.lane == 0) totals[i] = external[i];
    });
}
