// Finds races in shared memory, as compute-sanitizer's racecheck does: two threads reach one byte
// with no barrier between, one of them writes, and they are not both atomic.
// g++ reports each access through the hooks of -fsanitize=thread. A part of scheduler.cpp.

namespace {
enum Kind { READ, WRITE, ATOMIC };

// The accesses of one kind to one byte, since the block's last barrier.
struct Accesses {
    unsigned long long block_phase = 0, warp_phase;
    unsigned warps, lanes;  // the lanes are those of the last warp, since its last __syncwarp
};
std::vector<Accesses> seen[2][3];  // by part of shared memory, and kind

void note(Accesses &own, bool is_rival, bool is_own_kind) {
    const unsigned warp = 1u << threadIdx.x / 32, lane = 1u << threadIdx.x % 32;
    const unsigned long long warp_phase = block->warps[threadIdx.x / 32].phase;
    if (own.block_phase != block->phase) own = {block->phase, warp_phase, 0, 0};
    const unsigned lanes = own.warp_phase == warp_phase ? own.lanes : 0;
    if (is_rival && (own.warps & ~warp || lanes & ~lane)) emulator::fail("a race in shared memory");
    if (is_own_kind) own = {block->phase, warp_phase, own.warps | warp, lanes | lane};
}

void access(const void *address, size_t size, Kind kind) {
    for (int part : {0, 1}) {
        const size_t first = (const char *)address - shared[part].start;
        if (first >= shared[part].size) continue;
        for (Kind other : {READ, WRITE, ATOMIC}) {
            seen[part][other].resize(std::max(seen[part][other].size(), first + size));
            for (size_t byte = first; byte < first + size; byte++)
                note(seen[part][other][byte], kind != other || kind == WRITE, kind == other);
        }
    }
}
}

void emulator::begin_atomic(const void *address, int size) {
    if (order == SHUFFLED) block->ready.push_back(threadIdx.x), suspend();
    if (finds_races) access(address, size, ATOMIC);
}

extern "C" {
#define HOOKS(size) \
    void __tsan_read##size(void *address) { access(address, size, READ); } \
    void __tsan_write##size(void *address) { access(address, size, WRITE); }
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
void __tsan_read_range(void *address, size_t size) { access(address, size, READ); }
void __tsan_write_range(void *address, size_t size) { access(address, size, WRITE); }
void __tsan_init() { finds_races = true; }
}
