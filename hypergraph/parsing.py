"""From whatever a user gives as a bias to a measure."""

from hypergraph import presets
from hypergraph.bias import Bias, BiasLike, minority_table
from hypergraph.degree_bias import DegreeBias, at_degree
from hypergraph.instance import Hypergraph
from hypergraph.measure import Measure, Moving
from hypergraph.role_bias import RoleBias
from hypergraph.spellings import fixed_spelling, has_roles, is_by_degree, moving_error
from hypergraph.stand_ins import settled
from hypergraph.support.checks import InputError, warn

FixedBias = Bias | DegreeBias | RoleBias  # the measures that have spellings


def parse_fixed(text: str, k: int | None) -> FixedBias:
    """Any text that `--bias` takes, but for a path."""
    if is_by_degree(spelling := fixed_spelling(text, k)):
        return DegreeBias.parse(spelling)
    if not has_roles(spelling):
        return Bias._from_spelling(spelling)
    bias = RoleBias.parse(spelling)
    bias.check_size(k or bias.k)
    if presets.stand_in(text, k) != text:
        object.__setattr__(bias, "_stand_in", Bias.parse(text, k))
    return bias.psi if {g for row in bias.roles for g in row} == {1} else bias


def as_measure(
    bias: BiasLike | Moving, where: Hypergraph | int | None, device: str = "cpu"
) -> Measure:
    """Accept a Measure, any text of `--bias`, a function of p, or None for the uniform one.

    A path is refused.
    `where` is the hypergraph or the size of its hyperedges, which a preset needs.
    A hypergraph, with its `device`, settles whether a preset keeps its role weights.
    """
    measure = _as_measure(bias, where)
    if isinstance(measure, RoleBias) and isinstance(where, Hypergraph):
        measure = settled(measure, where.regular_shape is not None, device)
    if isinstance(measure, RoleBias) and where is not None:
        for size in set(where.sizes.tolist()) if isinstance(where, Hypergraph) else [where]:
            measure.check_size(size)
    has_splits = (
        isinstance(measure, Bias | DegreeBias) and minority_table(at_degree(measure, 0)).size
    )
    if has_splits and where is not None:
        largest = where.sizes.max(initial=0) if isinstance(where, Hypergraph) else where
        if 0 < largest < 6:  # settings are checked on a hypergraph without hyperedges
            warn(f"split= in {measure} does nothing: it acts on hyperedges of size 6 and more")
    return measure


def _as_measure(bias: BiasLike | Moving, where: Hypergraph | int | None) -> Measure:
    if bias is None:
        return Bias()
    if isinstance(bias, Measure):
        return bias
    if isinstance(bias, str):
        return parse_fixed(bias, where.only_size if isinstance(where, Hypergraph) else where)
    if isinstance(bias, type):
        raise InputError(f"{bias.__name__} is a class: pass an instance, {bias.__name__}(...)")
    if callable(bias):
        return Bias.from_function(bias)
    if isinstance(bias, Moving):
        raise moving_error(bias)
    raise InputError(f"a bias is a Measure, a spelling, a preset or a function of p, got {bias!r}")
