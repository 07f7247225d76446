"""The least GPU memory of each engine, in bytes, so that work can be refused before it starts."""

REGULAR_MEMBER, IRREGULAR_MEMBER = 64, 188
BP_INCIDENCE = 136  # at the peak, which is in `bethe`
REINFORCEMENT_INCIDENCE = 32  # the messages, and those that they start from


def role_member(k: int) -> int:
    """In place of `REGULAR_MEMBER`: role weights have k - 1 populations, and not two."""
    return REGULAR_MEMBER * (k - 1) ** 2 // 4
