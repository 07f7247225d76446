"""What the CUDA engines share. Only this package calls CuPy, and only once a GPU is asked for."""
