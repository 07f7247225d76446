"""The regular tree under role weights."""
