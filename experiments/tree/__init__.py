"""Computations on the tree that are stored, scanned or run as tasks."""
