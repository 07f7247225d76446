"""What a cross-check will ask of a GPU. BP takes no other measures than chains, and more memory."""

from collections.abc import Iterator

from cavity.gpu_needs import BP_NEEDS
from experiments.runner import Task
from experiments.workflows.crosscheck.settings import Settings
from experiments.workflows.crosscheck.stage import Stage
from experiments.workflows.crosscheck.transitions import branches
from hypergraph.parsing import as_measure

_WITHOUT_BP = {"l_r", "relaxation"}


def check_measure(settings: Settings, device: str) -> None:
    """Before the tree, which may take a bias that instances do not."""
    if {*settings.checks} - _WITHOUT_BP:
        BP_NEEDS.check_measures(device, as_measure(settings.bias, settings.k))


def samples(stage: Stage, ranges: dict[str, list[float]]) -> Iterator[Task]:
    """A task of BP for each density of each check that will run one."""
    perturbed = [density for density in ranges.get("l_KS", []) if branches(stage, density)]
    for kind, densities, size in (
        ("bethe", ranges.get("equilibrium", []), stage.settings.small_size),
        ("planted", ranges.get("l_d", []), stage.settings.size),
        ("perturbation", perturbed, stage.settings.small_size),
    ):
        for density in densities:
            yield Task(kind, stage.instance(density, size(density), 0)).on(stage.device)
