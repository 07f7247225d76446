"""Chains on a GPU. `sweeps.cu` describes the method."""
