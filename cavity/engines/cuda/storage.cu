// Kernels that set BP up. They are apart from messages.cu, whose blocks must all run at once.
#include "eta.cuh"

// `values` are plain messages: one for each incidence, or with a `stride` of 0 one for all.
KERNEL take(int n, const double* values, int stride, double* target) {
    const i64 slot = thread_index();
    if (slot >= n) return;
    ((Eta*)target)[slot] = ((const Message<double>*)values)[slot * stride].as<Number>();
}

KERNEL randomise(int n, u64 key, double* target) {
    const i64 slot = thread_index();
    if (slot >= n) return;
    Random random(key, slot, 0);
    auto next = [&] { return 0.01 + random.uniform(); };
    const Message<double> drawn{{next(), next()}, {next(), next()}};
    ((Eta*)target)[slot] = drawn.normalised().as<Number>();
}

// Each incidence reads the messages from `firsts[its own slot]` on.
KERNEL redirect(int n, Incidence* incidences, const int* firsts) {
    const i64 at = thread_index();
    if (at < n) incidences[at].first = firsts[incidences[at].own];
}
