// The table of `Weights.table` in weights.py. Up to a factor, psi(p) = head[min(p, P)] * ratio^p.
#include "message.cuh"

template <typename Number>
struct Weights {
    const Number* table;
    int last;  // P

    DEVICE Weights(const double* table, int last) : table((const Number*)table), last(last) {}

    // Each kind of vertex has such a table, one after the other. With one kind there are no `kinds`.
    DEVICE Weights(const double* tables, int last, const int* kinds, i64 at)
        : Weights(tables, last) {
        if (kinds) table += (i64)kinds[at] * (3 + MINORITY + last);
    }

    DEVICE Number ratio() const { return table[0]; }
    DEVICE const Number* omega() const { return table + 1; }  // see `Hyperedge::message`
    DEVICE const Number* head() const { return table + 2 + MINORITY; }
    DEVICE int capped(int p) const { return p < last ? p : last; }
    DEVICE int row_size() const { return 2 * (last + 1); }  // [colour, p]

    // What a hyperedge multiplies the weight of each colour by, the head aside.
    DEVICE Pair<Number> factor(const Message<Number>& hat) const {
        return times_plus(hat.forced, both(ratio()), hat.idle);
    }
};
