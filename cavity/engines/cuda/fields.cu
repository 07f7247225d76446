// Eq. (12) under external fields, for a search.
//
// Messages are stored as floats with eta(+, 0) + eta(-, 0) = 1, and clipped so that no colour is
// ever ruled out. Their products would underflow. So each colour of a message eta-hat is divided by
// its own weight, and the ratios of those weights are added up as logarithms: the field.
#include "eta.cuh"
#include "sweep.cuh"

constexpr float LEAST = 1e-30f;
constexpr double STEEPEST = 1e3;  // the largest eta(sigma, 1) / eta(sigma, 0)

DEVICE Number odds_of(double field) {
#if WIDE
    return exponential(field);
#else
    constexpr double STRONGEST = 400;  // far past the clip, whatever psi plain numbers are used for
    return Plain(exp(fmax(fmin(field, STRONGEST), -STRONGEST)));
#endif
}

DEVICE Message<float> clipped(const Eta& eta, double field) {
    const Pair<Number> idle = eta.idle * Pair<Number>{odds_of(field), Number(1)};
    const Number scale = inverse(idle.total());
    Message<float> stored;
#pragma unroll
    for (int colour = 0; colour < 2; colour++) {
        const double gain = as_double(eta.forced[colour] * inverse(eta.idle[colour]));
        stored.idle[colour] = fmaxf((float)as_double(idle[colour] * scale), LEAST);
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
        const Weights<Number> weights(tables, last, kinds, i);
        double field = 0, heard = 0, of_first = 0, of_second = 0;  // of this lane's two hyperedges
        auto receive = [&](int a) {
            const Incidence incidence = incidences[start + a];
            Message<float> hat = other_members(eta, incidence).message(omega);
            hat.idle = {fmaxf(hat.idle.plus, LEAST), fmaxf(hat.idle.minus, LEAST)};
            const Eta seen = through_sign(hat, incidence).as<Number>();
            const Pair<Number> factor = weights.factor(seen);
            const Pair<Number> scale{inverse(factor.plus), inverse(factor.minus)};
            const double own = logarithm(factor.plus * scale.minus);
            heard += own;
            if (a & lanes) of_second = own;
            else of_first = own;
            return seen * scale;
        };
        auto add_up = [&] {
            field = external[i] + team.reduce(heard, [](double a, double b) { return a + b; });
        };
        auto send = [&](int a, const Eta& now, const Eta& hat) {
            const Incidence incidence = incidences[start + a];
            const double others = field - (a & lanes ? of_second : of_first);
            eta[incidence.own] = through_sign(clipped(now, others), incidence);
            if (a > 0) return;
            const Pair<Number> colours = belief(now, hat);
            totals[i] = field + logarithm(colours.plus * inverse(colours.minus));
        };
        update_vertex(team, weights, rows_of(rows, team, weights, start), degree, receive, send,
                      add_up);
        if (degree == 0 && team.lane == 0) totals[i] = external[i];
    });
}
