"""Compiled BP under role weights, on the rows, numbers and storage of `cpu.bp`."""
