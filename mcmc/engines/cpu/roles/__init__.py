"""Chains under role weights, compiled."""
