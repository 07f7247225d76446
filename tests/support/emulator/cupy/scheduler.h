// What the scheduler offers to a kernel.

struct Index {
    unsigned x, y, z;
};
extern Index threadIdx, blockIdx, blockDim, gridDim;

namespace emulator {
extern char *dynamic_shared;

// Waits for the block, and returns the number of threads whose vote was true.
int barrier(int line, bool vote);

// Waits for the lanes of `mask`. Each gets the values of all, and learns which have not exited.
// A negative line marks a __syncwarp, which also orders their accesses to memory.
struct Exchange {
    unsigned long long values[32];
    unsigned present;
};
Exchange exchange(int line, unsigned mask, unsigned long long value);

void begin_atomic(const void *address, int size);  // other threads may get in before it
void fence();
void wait_a_while();  // in a loop that waits for another block
[[noreturn]] void fail(const char *reason);
}
