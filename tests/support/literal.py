"""The paper's equations as they are written: sums over all configurations, and fresh draws."""

import math
from itertools import product

import numpy as np

# A message is an array [member, colour, w], and colour 0 is the broadcast one.


def hyperedge_weight(colours, rs):
    k, ones = len(colours), sum(colours)
    return math.exp(-rs.beta) if ones in (0, k) else math.exp(rs.bias.log_splits(k)[ones])


def forced(colours):
    return [int(colours.count(colour) == 1) for colour in colours]


def hyperedge(etas, rs):
    out = np.zeros_like(etas[0])
    for colours in product(range(2), repeat=rs.k):
        w, term = forced(colours), hyperedge_weight(colours, rs)
        for j, eta in enumerate(etas, 1):
            term = term * eta[:, colours[j], w[j]]
        out[:, colours[0], w[0]] += term
    return out / out.sum(axis=(1, 2), keepdims=True)


def vertex(hats, rs):
    out = np.zeros_like(hats[0])
    for ws in product(range(2), repeat=len(hats)):
        term = np.prod([hat[:, :, w] for hat, w in zip(hats, ws, strict=True)], axis=0)
        for w in range(2):
            out[:, :, w] += rs.bias(w + sum(ws)) * term
    return out / out.sum(axis=(1, 2), keepdims=True)


def magnetisation(hats, rs):
    weights = vertex(hats, rs)[:, :, 0]
    return (weights[:, 0] - weights[:, 1]) / weights.sum(axis=1)


def vertex_channel(rs, children, w):
    """Each pattern of the children's w, with its probability."""
    patterns = list(product(range(2), repeat=children))
    odds = np.array([rs.bias(w + sum(ws)) * rs.y_hat ** -sum(ws) for ws in patterns])
    return patterns, odds / odds.sum()


def hyperedge_channel(rs, w):
    """Each pattern of the children's (colour, w), with its probability."""
    patterns, odds = [], []
    for rest in product(range(2), repeat=rs.k - 1):
        ws = forced((0, *rest))
        if ws[0] == w and (weight := hyperedge_weight((0, *rest), rs)):
            patterns.append(list(zip(rest, ws[1:], strict=True)))
            odds.append(weight * rs.y ** -sum(ws[1:]))
    return patterns, np.array(odds) / sum(odds)


def boundary(size):
    hats = np.zeros((2, size, 2, 2))
    hats[0, :, 0, 0] = hats[1, :, 0, 1] = 1
    return hats


def sampled_overlaps(rs, iterations, size, seed):
    """C_1 .. C_iterations by plain population dynamics."""
    rng, hats, overlaps = np.random.default_rng(seed), boundary(size), []

    def draw(channel):
        return np.array(channel[0])[rng.choice(len(channel[1]), size, p=channel[1])].swapaxes(0, 1)

    def hats_for(children, w):
        return [
            hats[ws, rng.integers(size, size=size)] for ws in draw(vertex_channel(rs, children, w))
        ]

    def eta_for(values):
        picked = etas[values[:, 1], rng.integers(size, size=size)]
        return np.where(values[:, 0, None, None], picked[:, ::-1], picked)

    for _ in range(iterations):
        etas = np.array([vertex(hats_for(rs.l, w), rs) for w in range(2)])
        hats = np.array(
            [hyperedge([*map(eta_for, draw(hyperedge_channel(rs, w)))], rs) for w in range(2)]
        )
        overlaps.append(magnetisation(hats_for(rs.l + 1, 0), rs).mean())
    return np.array(overlaps)


def _combine(laws):
    """Every choice of one atom from each law: the messages, and the choices' probabilities."""
    picks = np.array(list(product(*(range(len(odds)) for _, odds in laws)))).T
    messages = [atoms[pick] for (atoms, _), pick in zip(laws, picks, strict=True)]
    return messages, np.prod(
        [odds[pick] for (_, odds), pick in zip(laws, picks, strict=True)], axis=0
    )


def _mixture(channel, law_of, function, rs):
    values, odds = [], []
    for pattern, chance in zip(*channel, strict=True):
        messages, chances = _combine([law_of(value) for value in pattern])
        values.append(function(messages, rs))
        odds.append(chance * chances)
    atoms, group = np.unique(np.concatenate(values).round(12), axis=0, return_inverse=True)
    return atoms, np.bincount(group.ravel(), np.concatenate(odds))


def exact_overlaps(rs, iterations):
    """C_1 .. C_iterations, by enumerating every broadcast on the tree."""
    hats, overlaps = [(hat, np.ones(1)) for hat in boundary(1)], []

    def eta_law(value):
        atoms, odds = etas[value[1]]
        return atoms[:, ::-1] if value[0] else atoms, odds

    for _ in range(iterations):
        etas = [
            _mixture(vertex_channel(rs, rs.l, w), hats.__getitem__, vertex, rs) for w in range(2)
        ]
        hats = [_mixture(hyperedge_channel(rs, w), eta_law, hyperedge, rs) for w in range(2)]
        atoms, odds = _mixture(vertex_channel(rs, rs.l + 1, 0), hats.__getitem__, magnetisation, rs)
        overlaps.append(atoms @ odds)
    return np.array(overlaps)
