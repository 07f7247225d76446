"""The sizes and ranges of a cross-check."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from cavity.tree.bounds import MAX_SCANNED_K
from experiments.workflows.densities import Axis, axis_of
from hypergraph import Bias, BiasLike, Ensemble, InputError, Measure
from hypergraph.parsing import as_measure
from hypergraph.stand_ins import settled
from hypergraph.support.checks import check_beta, check_choice, check_count

CHECKS = ("equilibrium", "l_d", "real_l_d", "l_r", "l_KS", "relaxation")

_SMALL_SHARE = 5  # the checks that need no sharp threshold run at N over this


@dataclass(frozen=True)
class Settings:
    """What a cross-check measures.

    Args:
        k: vertices per hyperedge.
        bias: a Measure, a spelling, a preset's name or a function of p.
        ls: the values of l; without any, each check takes a window around its own threshold.
        n: vertices of the planted instances; by default up to 100,000.
        instances: for each l or alpha; by default 3, and 16 for the real threshold.
        beta: 1 / T for the equilibrium checks; the thresholds are at T = 0.
        bp_sweeps: of BP from the planted colouring.
        checks: of "equilibrium", "l_d", "real_l_d", "l_r", "l_KS" and "relaxation". With
            `alphas` or an `ensemble`, "alpha" may stand for "l" in these names.
        tree_bias: another bias for the predictions, to see the check fail.
        quick: smaller and fewer instances by default, and shorter runs.
        alphas: instead of `ls`, with the same default: hyperedges per vertex.
        ensemble: what `alphas` stretch, by `Ensemble.at`. With `alphas` alone it is Erdos-Renyi.
    """

    k: int
    bias: BiasLike = field(default_factory=Bias)
    ls: tuple[int, ...] = ()
    n: int | None = None
    instances: int | None = None
    beta: float | None = None
    bp_sweeps: int = 200
    checks: tuple[str, ...] = CHECKS
    tree_bias: BiasLike = None
    quick: bool = False
    alphas: tuple[float, ...] = ()
    ensemble: Ensemble | None = None

    def __post_init__(self) -> None:
        k = check_count("k", self.k, 3, MAX_SCANNED_K)
        object.__setattr__(self, "bias", as_measure(self.bias, k))
        if self.tree_bias is not None:
            object.__setattr__(self, "tree_bias", as_measure(self.tree_bias, k))
        for name in ("ls", "alphas", "checks"):
            if isinstance(values := getattr(self, name), str) or not isinstance(values, Iterable):
                raise InputError(f"{name} must be a sequence, got {values!r}")
            object.__setattr__(self, name, tuple(values))
        object.__setattr__(self, "ensemble", self.axis.family)
        known = {named(name, self.axis): name for name in CHECKS}
        own = (named(n, self.axis) if str(n) in CHECKS else n for n in self.checks)
        object.__setattr__(
            self, "checks", tuple(known[check_choice("check", n, known)] for n in own)
        )
        check_count("bp_sweeps", self.bp_sweeps, 1)
        check_count("instances", self.count, 1)
        if self.n is not None:
            check_count("N", self.n, 1)
        if self.beta is not None:
            check_beta(self.beta)
        check_sizes(self, self.densities)

    def _settled(self, device: str) -> Settings:
        """With the presets that can run on `device`. The tree takes what the instances would."""
        bias, tree_bias = (
            settled(own, self.ensemble is None, device) if isinstance(own, Measure) else own
            for own in (self.bias, self.tree_bias)
        )
        return replace(self, bias=bias, tree_bias=tree_bias)

    @property
    def axis(self) -> Axis:
        """That of l, or of alpha."""
        return axis_of(self.k, self.ls, self.alphas, self.ensemble)[0]

    @property
    def densities(self) -> list[float]:
        """The `ls` or the `alphas`, in order."""
        return axis_of(self.k, self.ls, self.alphas, self.ensemble)[1]

    @property
    def count(self) -> int:
        """The instances for each l."""
        return (2 if self.quick else 3) if self.instances is None else self.instances

    @property
    def _relaxation_sweeps(self) -> int:
        return 300 if self.quick else 10_000

    @property
    def real_count(self) -> int:
        """The instances for the real threshold, which is a mean over them."""
        return self.instances or (4 if self.quick else 16)

    def real_size(self, l: float) -> int:
        """About their N, near `l`. Only their total size counts, and small ones run faster."""
        return self.n or (self.size(l) if self.quick else self.size(l) // 2)

    def size(self, l: float) -> int:
        """N for the planted instances at `l`, which may be an alpha, as in the other sizes."""
        if self.n is not None:
            return self.n
        most, ensemble = 10_000 if self.quick else 100_000, self.axis.at(l)
        affordable = round(int(60 * most // max(ensemble.mean_degree, 1)), -3)
        return ensemble.valid_size(min(most, max(affordable, 1000)))

    def small_size(self, l: float) -> int:
        """N at `l` for the checks that need no sharp threshold."""
        n = self.size(l)
        return self.axis.at(l).valid_size(max(n // _SMALL_SHARE, min(n, 5000)))


def named(check: str, axis: Axis) -> str:
    """One of CHECKS, as it is called along this axis."""
    return re.sub(r"(?<![a-z])l_", f"{axis.name}_", check)


def check_sizes(settings: Settings, densities: Iterable[float]) -> None:
    for density in densities:
        settings.axis.at(density).n_edges(settings.size(density))


def check_size_for_windows(settings: Settings) -> None:
    """The window around a threshold has consecutive values of l, wherever the tree puts it."""
    n, k = settings.n, settings.k
    if n and n % k and not settings.densities and not settings.ensemble:
        raise InputError(
            f"N = {n} must suit every l near the thresholds: a valid N is a multiple of k = {k}, "
            f"as is {n + -n % k}"
        )
