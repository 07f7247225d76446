"""The three forms in which the messages eta are stored, in the order of the incidences.

[incidence, 4]     (+,0), (-,0), (+,1), (-,1): two pairs, `idle` for w = 0 and `forced` for w = 1.
[incidence, 1]     If psi(p) = ratio^p at all vertices, Eq. (13) gives forced = ratio * idle. The
                   idle pair then adds up to IDLE_TOTAL, so its smaller number is enough, negated if
                   its colour is -. Unlike a magnetisation, it keeps its digits near a hard field.
[incidence, 2, 4]  The first form, and four exponents. A number below 2^-910 stands for itself
                   times 2^exponent. Plain kernels see the array as [incidence, 8] and ignore the
                   exponents: such a number is negligible for them, or makes the vertex fail.
"""

import numpy as np

from cavity.engines.cpu.bp.layout import COMMON_RATIO, IDLE_TOTAL
from cavity.engines.cpu.bp.numbers import (
    ROW,
    Number,
    Wide,
    as_plain,
    empty_table,
    flip,
    get,
    inverse,
    larger,
    normalised,
    when_wide,
)
from hypergraph.backends.cpu.jit import hot_kernel, inline
from hypergraph.backends.cpu.lanes import Vector, filled, lane, load, shuffler, store, view, where
from hypergraph.support.types import Floats

# Messages can run away towards zero for ever. They stop here, where exponents are still exact.
_LOWEST_EXPONENT = -(2.0**52)
_SMALLEST_PLAIN, _STAND_IN = -900, -920  # powers of two
_HAS_EXPONENT = 2.0**-910
_FACTORIZED_TO = 1e-14
_NO_SIGN = 2**63 - 1

_pair_of_doubled = shuffler(0, 0, 1, 1)
_joined = shuffler(*range(8))
_by_colour = shuffler(0, 9, 2, 11, 4, 13, 6, 15)
_idle_of, _forced_of = shuffler(0, 1, 4, 5, 8, 9, 12, 13), shuffler(2, 3, 6, 7, 10, 11, 14, 15)
_first, _second, _third, _fourth = (shuffler(a, a + 1, a + 8, a + 9) for a in range(0, 8, 2))


@inline
def by_colour(like: Vector, plus: float, minus: float) -> Vector:
    return _by_colour(filled(like, plus), filled(like, minus))


@inline
def _load_pairs(eta: Floats, slots: Vector, stride: int, shift: int) -> tuple[Vector, Vector]:
    low = _joined(
        load(eta, stride * lane(slots, 0) + shift, 4), load(eta, stride * lane(slots, 1) + shift, 4)
    )
    high = _joined(
        load(eta, stride * lane(slots, 2) + shift, 4), load(eta, stride * lane(slots, 3) + shift, 4)
    )
    return _idle_of(low, high), _forced_of(low, high)


@inline
def _store_pairs(
    eta: Floats, slots: Vector, stride: int, shift: int, idle: Vector, forced: Vector
) -> None:
    """The first hyperedge comes last, since the padding of a short row points at it too."""
    store(eta, stride * lane(slots, 3) + shift, _fourth(idle, forced))
    store(eta, stride * lane(slots, 2) + shift, _third(idle, forced))
    store(eta, stride * lane(slots, 1) + shift, _second(idle, forced))
    store(eta, stride * lane(slots, 0) + shift, _first(idle, forced))


@inline
def _rarer(idle: Vector, constants: Floats) -> Vector:
    """The one number of a message, in the lane of +. Equal colours must stay exactly equal."""
    half, other = get(constants, IDLE_TOTAL) * 0.5, flip(idle)
    rarer = where(idle > other, other, idle)
    rarer = where((rarer > half) | (idle == other), half, rarer)
    return where(idle > other, rarer * -1, rarer)


@inline
def _pairs_of(rarer: Vector, constants: Floats) -> tuple[Vector, Vector]:
    """From a number whose sign is clear in the lane of the rarer colour, and set in the other."""
    idle = where(view(rarer, np.uint64) <= _NO_SIGN, rarer, get(constants, IDLE_TOTAL) + rarer)
    return idle, idle * get(constants, COMMON_RATIO)


def _fetch_wide(eta: Floats, slots: Vector, constants: Floats) -> tuple[Wide, Wide]:
    (idle, forced), exponents = _load_pairs(eta, slots, 8, 0), _load_pairs(eta, slots, 8, 4)
    return (
        normalised(idle, where(idle > _HAS_EXPONENT, 0, exponents[0])),
        normalised(forced, where(forced > _HAS_EXPONENT, 0, exponents[1])),
    )


@when_wide(_fetch_wide)
def fetch(eta: Floats, slots: Vector, constants: Floats) -> tuple[Number, Number]:
    """Idle and forced, of the messages at four `slots`."""
    if eta.shape[1] > 1:
        return _load_pairs(eta, slots, eta.shape[1], 0)
    low = _pair_of_doubled(load(eta, lane(slots, 0), 1), load(eta, lane(slots, 1), 1))
    high = _pair_of_doubled(load(eta, lane(slots, 2), 1), load(eta, lane(slots, 3), 1))
    rarer = _joined(low, high)
    return _pairs_of(rarer * by_colour(rarer, 1, -1), constants)


def _renormalised(
    eta: Floats, idle: Number, forced: Number, constants: Floats
) -> tuple[Number, Number]:
    """Where messages have run away, the first division had exponents too large to be exact."""
    scale = inverse(idle + forced + flip(idle + forced))
    return idle * scale, forced * scale


@when_wide(_renormalised)
def as_stored(
    eta: Floats, idle: Number, forced: Number, constants: Floats
) -> tuple[Number, Number]:
    """What `fetch` would give after `save`, so that a fixed point shows no change at all."""
    if eta.shape[1] > 1:
        return idle, forced
    return _pairs_of(_rarer(idle, constants), constants)


@inline
def _number_and_exponent(x: Wide) -> tuple[Vector, Vector]:
    kept = where(x.exponent > _SMALLEST_PLAIN, x.exponent, _STAND_IN)
    return as_plain(Wide(x.mantissa, kept)), larger(x.exponent - kept, _LOWEST_EXPONENT)


def _save_wide(eta: Floats, slots: Vector, idle: Wide, forced: Wide, constants: Floats) -> None:
    first, second = _number_and_exponent(idle), _number_and_exponent(forced)
    _store_pairs(eta, slots, 8, 0, first[0], second[0])
    _store_pairs(eta, slots, 8, 4, first[1], second[1])


@when_wide(_save_wide)
def save(eta: Floats, slots: Vector, idle: Number, forced: Number, constants: Floats) -> None:
    if eta.shape[1] > 1:
        _store_pairs(eta, slots, eta.shape[1], 0, idle, forced)
    else:
        rarer = _rarer(idle, constants)
        for a in range(ROW - 1, -1, -1):
            eta[lane(slots, a), 0] = lane(rarer, 2 * a)


@hot_kernel
def _shrink(eta: Floats, constants: Floats, out: Floats) -> bool:
    ratio, total = constants[COMMON_RATIO, 0], constants[IDLE_TOTAL, 0]
    for slot in range(len(eta)):
        plus, minus = eta[slot, 0], eta[slot, 1]
        if not (
            abs(eta[slot, 2] - plus * ratio) <= _FACTORIZED_TO * plus * ratio
            and abs(eta[slot, 3] - minus * ratio) <= _FACTORIZED_TO * minus * ratio
            and abs(plus + minus - total) <= _FACTORIZED_TO * total
        ):
            return False
        rarer = total / 2 if plus == minus else min(plus, minus, total / 2)
        out[slot, 0] = -rarer if plus > minus else rarer
    return True


def as_one_number(eta: Floats, constants: Floats) -> Floats:
    """Plain messages in the second form, if they all fit it. It undoes `as_four_numbers`."""
    if eta.shape[1:] == (4,) and _shrink(eta, constants, out := empty_table(len(eta), False, 1)):
        return out
    return eta


def as_four_numbers(eta: Floats, constants: Floats) -> Floats:
    """Messages of any form in the first, which may be `eta` itself."""
    if eta.ndim == 3:
        return eta[:, 0] * np.exp2(np.where(eta[:, 0] > _HAS_EXPONENT, 0, eta[:, 1]))
    if eta.shape[1] == 4:
        return eta
    out = empty_table(len(eta), False, 4)
    for colour, signed in enumerate((eta[:, 0], -eta[:, 0])):
        out[:, colour] = idle = signed + np.signbit(signed) * constants[IDLE_TOTAL, 0]
        out[:, colour + 2] = idle * constants[COMMON_RATIO, 0]
    return out


def with_exponents(eta: Floats) -> Floats:
    """Messages of the first form in the third."""
    out = empty_table(len(eta), True, 4)
    out[:, 0], out[:, 1] = eta, 0
    return out


def plain_view(eta: Floats) -> Floats:
    return eta.reshape(-1, 8) if eta.ndim == 3 else eta


@inline
def numbers_per_message(eta: Floats) -> int:
    return eta.strides[0] // 8
