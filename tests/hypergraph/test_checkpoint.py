import hashlib
import warnings
from pathlib import Path

import numpy as np
import pytest
from faults import damaged, flipped

import mcmc
from hypergraph import InputError, random_regular
from hypergraph.support.checkpoint import Checkpoint, deferred_digest

PATH = Path("run.npz")


def test_no_flipped_bit_changes_what_is_loaded():
    """Each byte of the headers and of the zip's directory, around an array of several buffers."""
    checkpoint, arrays = (
        Checkpoint(PATH, lambda: "run", 0),
        {"long": np.arange(9000), "n": np.array(7)},
    )
    checkpoint.save(lambda: arrays)
    whole, rng = PATH.read_bytes(), np.random.default_rng(1)
    shape = whole.index(b"(9000,)") + 1
    places = [*range(shape + 80), *range(len(whole) - 600, len(whole))]
    for place, bit in [(shape, 3), *zip(places, rng.integers(8, size=len(places)), strict=True)]:
        PATH.write_bytes(flipped(whole, place, bit))
        with warnings.catch_warnings(record=True, action="always") as notes:
            loaded = checkpoint.load()
        if loaded is None:
            assert ("is damaged" in str(notes[-1].message), PATH.exists()) == (True, False)
        else:
            assert all(np.array_equal(loaded[name], arrays[name]) for name in arrays)


@pytest.mark.filterwarnings("ignore:.*is damaged")
def test_a_run_from_a_damaged_checkpoint_is_the_unbroken_run():
    def run(**controls):
        return mcmc.anneal(graph, mcmc.Schedule.linear(1, 0.2, 60), "b=1.2", seed=1, **controls)

    graph, reached = random_regular(4, 21, 40, 1), []
    unbroken = run()
    run(checkpoint=PATH, progress=reached.append, should_stop=lambda: len(reached) > 30)
    for content in damaged(PATH.read_bytes(), 2, 30):
        PATH.write_bytes(content)
        again = run(checkpoint=PATH)
        assert again.flips == unbroken.flips
        assert np.array_equal(again.trace.energy, unbroken.trace.energy)
        assert (PATH if PATH.exists() else Path("run.damaged")).read_bytes() == content


@pytest.mark.parametrize("write", [lambda: PATH.write_text("1 2 3"), lambda: np.savez(PATH, a=[1])])
def test_a_file_of_the_users_is_left_alone(write):
    write()
    with pytest.raises(InputError, match="not a checkpoint"):
        Checkpoint(PATH, lambda: "run", 0).load()
    assert PATH.exists()


def test_a_deferred_digest_is_that_of_the_parts_as_they_were():
    array, names, frozen = np.arange(4), ["a"], np.arange(3)
    view = array[:2]
    frozen.flags.writeable = view.flags.writeable = False
    later = deferred_digest(array, view, names, frozen)
    content = array.tobytes() + view.tobytes() + b"['a']" + frozen.tobytes()
    array[0], names[0] = 9, "b"
    assert later() == hashlib.sha256(content).hexdigest()
