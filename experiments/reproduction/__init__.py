"""The paper's table and figures, computed anew, with the rows that it lacks."""

from experiments.reproduction.folder import Reproduction, reproduce

__all__ = ["Reproduction", "reproduce"]
