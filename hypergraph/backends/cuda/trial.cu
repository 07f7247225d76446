// Building this shows that the compiler, its files and the driver work together.
KERNEL trial(int *done) { *done = 1; }
