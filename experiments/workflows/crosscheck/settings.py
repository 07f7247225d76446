"""The sizes and ranges of a cross-check."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from cavity.tree.bounds import MAX_SCANNED_K
from hypergraph import Bias, BiasLike, InputError, Regular, valid_size
from hypergraph.parsing import as_measure
from hypergraph.support.checks import check_beta, check_choice, check_count

CHECKS = ("equilibrium", "l_d", "real_l_d", "l_r", "l_KS", "relaxation")

_SMALL_SHARE = 5  # the checks that need no sharp threshold run at N over this


@dataclass(frozen=True)
class Settings:
    """What a cross-check measures, on regular instances.

    Args:
        k: vertices per hyperedge.
        bias: a Measure, a spelling, a preset's name or a function of p.
        ls: the values of l; without any, each check takes a window around its own threshold.
        n: vertices of the planted instances; by default up to 100,000.
        instances: for each l; by default 3, and 16 for the real threshold.
        beta: 1 / T for the equilibrium checks; the thresholds are at T = 0.
        bp_sweeps: of BP from the planted colouring.
        checks: of "equilibrium", "l_d", "real_l_d", "l_r", "l_KS" and "relaxation".
        tree_bias: another bias for the predictions, to see the check fail.
        quick: smaller and fewer instances by default, and shorter runs.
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

    def __post_init__(self) -> None:
        k = check_count("k", self.k, 3, MAX_SCANNED_K)
        object.__setattr__(self, "bias", as_measure(self.bias, k))
        if self.tree_bias is not None:
            object.__setattr__(self, "tree_bias", as_measure(self.tree_bias, k))
        for name in ("ls", "checks"):
            if isinstance(values := getattr(self, name), str) or not isinstance(values, Iterable):
                raise InputError(f"{name} must be a sequence, got {values!r}")
            object.__setattr__(self, name, tuple(values))
        for name in self.checks:
            check_choice("check", name, CHECKS)
        check_count("bp_sweeps", self.bp_sweeps, 1)
        check_count("instances", self.count, 1)
        if self.n is not None:
            check_count("N", self.n, 1)
        if self.beta is not None:
            check_beta(self.beta)
        check_sizes(self, self.ls)

    @property
    def count(self) -> int:
        """The instances for each l."""
        return (2 if self.quick else 3) if self.instances is None else self.instances

    @property
    def real_count(self) -> int:
        """The instances for the real threshold, which is a mean over them."""
        return self.instances or (4 if self.quick else 16)

    def real_size(self, l: int) -> int:
        """About their N, near `l`. Only their total size counts, and small ones run faster."""
        return self.n or (self.size(l) if self.quick else self.size(l) // 2)

    def size(self, l: int) -> int:
        """N for the planted instances at `l`."""
        if self.n is not None:
            return self.n
        most = 10_000 if self.quick else 100_000
        return valid_size(self.k, l, min(most, max(round(60 * most // (l + 1), -3), 1000)))

    def small_size(self, l: int) -> int:
        """N at `l` for the checks that need no sharp threshold."""
        n = self.size(l)
        return valid_size(self.k, l, max(n // _SMALL_SHARE, min(n, 5000)))


def check_sizes(settings: Settings, ls: Iterable[int]) -> None:
    for l in ls:
        Regular(settings.k, check_count("l", l, 1)).n_edges(settings.size(l))
