// Finds races: two threads reach one byte with no barrier between, one of them writes, and they are
// not both atomic. compute-sanitizer's racecheck does this for shared memory only.
// g++ reports each access through the hooks of -fsanitize=thread. A part of scheduler.cpp.

namespace {
enum Kind { READ, WRITE, ATOMIC };
constexpr unsigned SEVERAL = ~0u;
constexpr size_t STRETCH = 256;  // bytes of global memory that are watched from the first access on

// The accesses of one kind to one byte, since the block's last barrier.
struct Accesses {
    unsigned long long block_phase = 0, warp_phase;
    unsigned warps, lanes;  // the lanes are those of the last warp, since its last __syncwarp
};

// In global memory also the blocks that made them, since the last barrier between blocks.
struct GlobalAccesses {
    int round = -1;
    unsigned block;  // or SEVERAL
    Accesses within;
};

std::vector<Accesses> seen[2][3];  // by part of shared memory, and kind
std::unordered_map<size_t, std::array<GlobalAccesses[3], STRETCH>> seen_globally;
std::vector<Span> arrays;  // the arguments of the launch

// Notes an access if `is_own_kind`. Returns whether other threads of the block made earlier ones.
bool meets(Accesses &own, bool is_own_kind) {
    const unsigned warp = 1u << threadIdx.x / 32, lane = 1u << threadIdx.x % 32;
    const unsigned long long warp_phase = block->warps[threadIdx.x / 32].phase;
    const bool is_recent = own.block_phase == block->phase;
    const unsigned warps = is_recent ? own.warps : 0;
    const unsigned lanes = is_recent && own.warp_phase == warp_phase ? own.lanes : 0;
    if (is_own_kind) own = {block->phase, warp_phase, warps | warp, lanes | lane};
    return warps & ~warp || lanes & ~lane;
}

// A barrier between blocks has a fence on each side.
bool meets(GlobalAccesses &own, bool is_own_kind) {
    const int round = block->fences / 2;
    const bool has_others = own.round >= round && own.block != block->index;
    if (is_own_kind) own.round = round, own.block = has_others ? SEVERAL : block->index;
    return meets(own.within, is_own_kind) || has_others;
}

template <typename Earlier> void check(Earlier &earlier, Kind of_those, Kind kind, const char *fault) {
    if (meets(earlier, kind == of_those) && (kind != of_those || kind == WRITE)) emulator::fail(fault);
}

void access(const void *address, size_t size, Kind kind) {
    for (int part : {0, 1}) {
        const size_t first = (const char *)address - shared[part].start;
        if (first >= shared[part].size) continue;
        for (Kind other : {READ, WRITE, ATOMIC}) {
            seen[part][other].resize(std::max(seen[part][other].size(), first + size));
            for (size_t byte = first; byte < first + size; byte++)
                check(seen[part][other][byte], other, kind, "a race in shared memory");
        }
    }
    const auto holds = [&](Span array) { return size_t((const char *)address - array.start) < array.size; };
    if (std::none_of(arrays.begin(), arrays.end(), holds)) return;
    for (size_t byte = (size_t)address; byte < (size_t)address + size; byte++) {
        auto &earlier = seen_globally[byte / STRETCH][byte % STRETCH];
        for (Kind other : {READ, WRITE, ATOMIC}) check(earlier[other], other, kind, "a race in global memory");
    }
}
}

void emulator::begin_atomic(const void *address, int size) {
    if (order == SHUFFLED) block->ready.push_back(threadIdx.x), suspend();
    if (finds_races) access(address, size, ATOMIC);
}

void emulator::fence() { block->fences++; }

extern "C" {
// Before a launch. Without `finds`, the module has no hooks, and its atomics are not noted either.
void watch(int finds, const Span *spans, int count) {
    finds_races = finds;
    arrays.assign(spans, spans + count);
    seen_globally.clear();
}

#define HOOKS(size) \
    void __tsan_read##size(void *address) { access(address, size, READ); } \
    void __tsan_volatile_read##size(void *address) { access(address, size, ATOMIC); } \
    void __tsan_write##size(void *address) { access(address, size, WRITE); }
HOOKS(1) HOOKS(2) HOOKS(4) HOOKS(8) HOOKS(16)
void __tsan_read_range(void *address, size_t size) { access(address, size, READ); }
void __tsan_write_range(void *address, size_t size) { access(address, size, WRITE); }
void __tsan_init() {}
}
