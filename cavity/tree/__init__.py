"""The cavity method on the infinite regular tree."""
