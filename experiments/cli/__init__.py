"""What the commands share. Nothing here imports numba at the top, so that --help is quick."""
