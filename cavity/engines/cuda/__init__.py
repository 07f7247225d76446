"""The engines that run on a GPU. Each `.cu` file holds the kernels of the module of its name."""
