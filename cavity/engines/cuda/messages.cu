// BP on an instance, Eq. (12), and the magnetisations, Eq. (33).
//
// A vertex *fails* if it has no colour left, or if plain numbers cannot hold its sums.
#include "eta.cuh"
#include "sweep.cuh"

#if WIDE
#define BULKY __device__ __noinline__  // so that it compiles in seconds
#else
#define BULKY DEVICE
#endif

BULKY Eta hat_of(const Eta* eta, Incidence incidence, Weights<Number> weights) {
    const Eta hat = other_members(eta, incidence).message(weights.omega());
    return through_sign(hat * safe_inverse(scale_of(hat, weights)), incidence);
}

DEVICE bool is_exact(Pair<Number> pair) {
    return (is_zero(pair.plus) || is_clearly_positive(pair.plus)) &&
           (is_zero(pair.minus) || is_clearly_positive(pair.minus));
}

DEVICE double distance(Pair<Number> a, Pair<Number> b) {
    return fmax(fabs(as_double(a.plus) - as_double(b.plus)),
                fabs(as_double(a.minus) - as_double(b.minus)));
}

DEVICE double distance(const Eta& a, const Eta& b) {
    return fmax(distance(a.idle, b.idle), distance(a.forced, b.forced));
}

// The share of a probability that is new.
DEVICE double growth(Number old, Number now) {
    return is_zero(now) ? 0.0 : fmax(1 - as_double(old * inverse(now)), 0.0);
}

// As `protocols.Change` defines it.
BULKY double drift_of(Eta old, Eta now, Eta hat) {
    const Eta share = hat * inverse(belief(now, hat).total());
    const double shift = fmax(distance(old.idle * share.idle, now.idle * share.idle),
                              distance(old.forced * share.forced, now.forced * share.forced));
    const double grown =
        fmax(growth(old.idle.plus, now.idle.plus), growth(old.idle.minus, now.idle.minus));
    return fmax(shift, grown * grown);
}

DEVICE Eta damped(const Eta& old, const Eta& now, double damping) {
    if (damping == 0 || is_zero(now.idle.plus) || is_zero(now.idle.minus)) return now;
    const Eta kept = old * Number(damping), fresh = now * Number(1 - damping);
    return {kept.idle + fresh.idle, kept.forced + fresh.forced};
}

// NaN if the vertex fails.
DEVICE double magnetisation(Pair<Number> colours) {
    if (!is_clearly_positive(colours.total())) return not_a_number();
    const Pair<Number> levelled = colours * leveller(colours.total());
    const double plus = as_double(levelled.plus), minus = as_double(levelled.minus);
    return (plus - minus) / (plus + minus);
}

// Doubles that are not negative have the order of their bits, and a maximum needs no fixed order.
DEVICE void raise_to(double* largest, double value) {
    value = Team(WARP).reduce(value, [](double a, double b) { return fmax(a, b); });
    if (lane_index() == 0) atomicMax((u64*)largest, (u64)__double_as_longlong(value));
}

// With `target` the same array as `source`, each step sees the ones before it. `change` gets the
// residual, which is infinite if a vertex failed, and the drift. No wrong message is ever stored.
// Given `means`, the sweep only fills that in with the magnetisations.
KERNEL __launch_bounds__(THREADS) sweep(
    const int* starts, const Incidence* incidences, const double* tables, int last,
    const int* kinds, int lanes, double* rows, u32* arrivals, const int* vertices, const int* steps,
    int n_steps, const i8* clamps, double* change, const double* source, double* target,
    double damping, double tolerance, double* means) {
    const Team team(lanes);
    const Eta* const eta = (const Eta*)source;
    double residual = 0, drift = 0;
    follow_schedule(team, vertices, steps, n_steps, arrivals, [&](int i) {
        const int start = starts[i], degree = starts[i + 1] - start;
        const Weights<Number> weights(tables, last, kinds, i);
        const i8 clamp = clamps[i];
        auto receive = [&](int a) { return hat_of(eta, incidences[start + a], weights); };
        auto send = [&](int a, Eta now, const Eta& hat) {
            if (clamp) now = now * allowed_by<Number>(clamp);
            const Pair<Number> colours = belief(now, hat);
            if (means) {
                if (a == 0) means[i] = magnetisation(colours);
                return;
            }
            const bool exact = is_exact(now.idle) && is_exact(now.forced);
            if (!exact || !is_clearly_positive(colours.total())) {
                residual = infinity();
                return;
            }
            const Incidence incidence = incidences[start + a];
            const Eta old = through_sign(eta[incidence.own], incidence);
            now = (now * leveller(now.total())).normalised();
            residual = fmax(residual, distance(old, now));
            if (residual <= tolerance) drift = fmax(drift, drift_of(old, now, hat));
            ((Eta*)target)[incidence.own] = through_sign(damped(old, now, damping), incidence);
        };
        update_vertex(team, weights, rows_of(rows, team, weights, start), degree, receive, send);
        if (means && degree == 0 && team.lane == 0) means[i] = clamp;
    });
    raise_to(change, residual);
    raise_to(change + 1, drift);
}
