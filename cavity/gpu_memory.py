"""The least GPU memory of each engine, in bytes, so that work can be refused before it starts."""

REGULAR_MEMBER, IRREGULAR_MEMBER = 64, 188
BP_INCIDENCE = 136  # at the peak, which is in `bethe`
REINFORCEMENT_INCIDENCE = 32  # the messages, and those that they start from
