// A message, as two pairs over the colour: `idle` for w = 0, and `forced` for w = 1.
#include "numbers.cuh"

template <typename Number>
struct Pair {
    Number plus, minus;

    DEVICE Number& operator[](int colour) { return colour ? minus : plus; }
    DEVICE Number operator[](int colour) const { return colour ? minus : plus; }
    DEVICE Number total() const { return plus + minus; }
    DEVICE Pair flipped() const { return {minus, plus}; }
    DEVICE Pair operator+(Pair other) const { return {plus + other.plus, minus + other.minus}; }
    DEVICE Pair operator*(Pair other) const { return {plus * other.plus, minus * other.minus}; }
    DEVICE Pair operator*(Number factor) const { return {plus * factor, minus * factor}; }
};

template <typename Number>
DEVICE Pair<Number> both(Number x) {
    return {x, x};
}

template <typename Number>
DEVICE Pair<Number> times_plus(Pair<Number> a, Pair<Number> b, Pair<Number> c) {
    return {times_plus(a.plus, b.plus, c.plus), times_plus(a.minus, b.minus, c.minus)};
}

// The alignment lets one instruction load 16 bytes.
template <typename Number>
struct alignas(16) Message {
    Pair<Number> idle, forced;

    DEVICE Number total() const { return (idle + forced).total(); }
    DEVICE Message flipped() const { return {idle.flipped(), forced.flipped()}; }  // Eq. (35)
    DEVICE Message normalised() const { return *this * inverse(total()); }

    template <typename Factor>  // a number, or one for each colour
    DEVICE Message operator*(Factor factor) const {
        return {idle * factor, forced * factor};
    }

    template <typename Other>
    DEVICE Message<Other> as() const {
        return {{Other(idle.plus), Other(idle.minus)}, {Other(forced.plus), Other(forced.minus)}};
    }
};

// The weight of each colour on an incidence, given the messages in both of its directions.
template <typename Number>
DEVICE Pair<Number> belief(const Message<Number>& eta, const Message<Number>& hat) {
    return times_plus(eta.idle, hat.idle, eta.forced * hat.forced);
}
