"""Names of biases that are short enough for a legend."""

from collections.abc import Iterable

from hypergraph import presets
from hypergraph.spellings import has_roles, is_by_degree, knots_in, read_settings
from hypergraph.support.checks import InputError

_SYMBOLS = {"eps": r"\epsilon", "b": "b", "b1": "b_1", "b2": "b_2", "psi": r"\psi", "split": "g"}
_SHOWN_VALUES, _LONGEST_TEXT = 3, 28


def _knot_name(text: str) -> str:
    if is_by_degree(text):
        return r"$\psi$ by degree"
    if has_roles(text):
        return "role weights"
    try:
        settings = read_settings(text)
    except InputError:  # "uniform", a preset, a file, or a measure that is code
        short = text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"
        return short.replace("$", r"\$")
    parts = []
    for key, values in settings.items():
        shown = [f"{value:.3g}" for value in values[:_SHOWN_VALUES]]
        listed = ", ".join(shown + [r"\ldots"] * (len(values) > _SHOWN_VALUES))
        parts.append(f"${_SYMBOLS[key]} = {listed if len(values) == 1 else f'({listed})'}$")
    return ", ".join(parts)


def short_name(bias: object, k: int | None) -> str:
    """For matplotlib: the name of the preset at this `k` that `bias` is, or its rounded numbers.

    `bias` is a measure, a path, or the text of one.
    """
    text = str(bias)
    for name in reversed(presets.NAMES):  # of two equal presets, that of the narrower family
        if (found := presets.entry(name, k)) and found["bias"] == text:
            return name
    first, *later = knots_in(text)
    if not later:
        return _knot_name(first)
    between = [r"$\ldots$"] * (len(later) > 1)
    return r" $\to$ ".join([short_name(first, k), *between, short_name(later[-1], k)])


def with_preset(bias: object) -> str:
    """For a report: the spelling, after the name of the preset that it is."""
    return f"{name} ({bias})" if (name := presets.name_of(str(bias))) else str(bias)


def short_names(biases: Iterable[object], k: int | None) -> list[str]:
    """As `short_name`. Biases that differ only beyond the rounding are numbered."""
    texts = [*map(str, biases)]
    names = {text: short_name(text, k) for text in texts}
    alike = {text: [other for other in names if names[other] == names[text]] for text in names}
    return [
        names[text] + (f" (no. {alike[text].index(text) + 1})" if len(alike[text]) > 1 else "")
        for text in texts
    ]
