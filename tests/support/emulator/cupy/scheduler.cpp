// Runs a launch on one CPU thread. Each CUDA thread is a fiber that runs until it has to wait.
// Blocks take turns: each runs to its end, or until it waits for another block.
#include <algorithm>
#include <array>
#include <csetjmp>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <link.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unordered_map>
#include <vector>

#include "scheduler.h"

Index threadIdx, blockIdx, blockDim, gridDim;
char *emulator::dynamic_shared;

namespace {
enum Order { FORWARD, REVERSED, SHUFFLED };
constexpr int POISON = 0xfb, STACK = 128 << 10, MOST_SHARED = 256 << 10, PAGE = 64 << 10;

unsigned long long phases = 0;  // each stretch between two barriers has a number of its own
bool finds_races = false;

struct Fiber {
    jmp_buf place;
};
struct Thread {
    Fiber *fiber = nullptr;
    unsigned mask = 0;  // of the lanes that it waits for
    int line = 0;
    unsigned long long value = 0;
    emulator::Exchange *received = nullptr;
};
struct Warp {
    unsigned alive = 0, waiting = 0;
    unsigned long long phase = ++phases;
};
struct Block {
    unsigned index;
    std::vector<Thread> threads;
    std::vector<Warp> warps;
    std::vector<int> ready, at_barrier, asleep;  // the last of `ready` runs next
    int alive, barrier_line = 0, votes = 0, result = 0, fences = 0;
    std::vector<char> saved_shared;
    unsigned long long phase = ++phases;
};
struct Span {
    char *start;
    size_t size;
};

void (*kernel)(void **);
void **arguments;
Order order;
Block *block;
Span shared[2];  // static and dynamic
std::vector<Fiber *> idle;
Fiber home;
sigjmp_buf abandon;
char message[200];
unsigned long long shuffler = 1, progress;

unsigned random_below(unsigned n) {
    shuffler = shuffler * 6364136223846793005ULL + 1442695040888963407ULL;
    return (shuffler >> 32) * n >> 32;
}

__attribute__((noinline)) void jump(Fiber *from, Fiber *to) {
    if (!_setjmp(from->place)) _longjmp(to->place, 1);
}
Thread &self() { return block->threads[threadIdx.x]; }
void suspend() { jump(self().fiber, &home); }

void make_ready(std::vector<int> &threads) {
    if (order == FORWARD) std::sort(threads.rbegin(), threads.rend());
    else std::sort(threads.begin(), threads.end());
    block->ready.insert(block->ready.end(), threads.begin(), threads.end());
    threads.clear();
}

void release_barrier_if_full() {
    if (!block->alive || (int)block->at_barrier.size() < block->alive) return;
    block->result = block->votes, block->votes = 0, block->phase = ++phases;
    make_ready(block->at_barrier);
}

void release_lanes_if_all_came(int first, unsigned mask) {
    Warp &warp = block->warps[first / 32];
    const unsigned present = mask & warp.alive;
    if (present & ~warp.waiting) return;
    Thread *lanes = &block->threads[first];
    emulator::Exchange all = {{}, present};
    for (int lane = 0; lane < 32; lane++) {
        if (!(present >> lane & 1)) continue;
        if (lanes[lane].mask != mask) return;
        if (lanes[lane].line != lanes[__builtin_ctz(present)].line)
            emulator::fail("the lanes of a warp meet at different lines");
        all.values[lane] = lanes[lane].value;
    }
    for (int step = 0; step < 32; step++) {
        const int lane = order == FORWARD ? 31 - step : step;
        if (present >> lane & 1) *lanes[lane].received = all, block->ready.push_back(first + lane);
    }
    warp.waiting &= ~present;
    if (lanes[__builtin_ctz(present)].line < 0) warp.phase = ++phases;
}

void retire() {
    const int first = threadIdx.x & ~31;
    Warp &warp = block->warps[first / 32];
    warp.alive &= ~(1u << threadIdx.x % 32), block->alive--, progress++;
    for (int lane = 0; lane < 32 && warp.waiting; lane++)
        if (warp.waiting >> lane & 1) release_lanes_if_all_came(first, block->threads[first + lane].mask);
    release_barrier_if_full();
}

// A fiber serves one thread after another, since making one costs a system call.
void serve() {
    Fiber own;
    for (;;) {
        idle.push_back(&own);
        jump(&own, &home);
        kernel(arguments);
        retire();
    }
}

char *pages(size_t size) {
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    char *start = (char *)mmap(nullptr, size + 2 * PAGE, PROT_NONE, flags, -1, 0) + PAGE;
    if (mprotect(start, size, PROT_READ | PROT_WRITE)) emulator::fail("too many threads at once");
    return start;
}

Fiber *take_fiber() {
    if (idle.empty()) {
        static ucontext_t context;
        getcontext(&context);
        context.uc_stack = {pages(STACK), 0, STACK};
        makecontext(&context, serve, 0);
        if (!_setjmp(home.place)) setcontext(&context);
    }
    Fiber *fiber = idle.back();
    idle.pop_back();
    return fiber;
}

Block new_block(unsigned index) {
    Block fresh{index, std::vector<Thread>(blockDim.x), std::vector<Warp>((blockDim.x + 31) / 32)};
    for (unsigned t = 0; t < blockDim.x; t++)
        fresh.warps[t / 32].alive |= 1u << t % 32, fresh.asleep.push_back(t);
    fresh.alive = blockDim.x;
    fresh.saved_shared.assign(shared[0].size + shared[1].size, POISON);
    return fresh;
}

void take_turn(Block &turn) {
    block = &turn, blockIdx.x = turn.index;
    char *saved[2] = {turn.saved_shared.data(), turn.saved_shared.data() + shared[0].size};
    for (int part : {0, 1}) memcpy(shared[part].start, saved[part], shared[part].size);
    make_ready(turn.asleep);
    while (!turn.ready.empty()) {
        if (order == SHUFFLED) std::swap(turn.ready.back(), turn.ready[random_below(turn.ready.size())]);
        threadIdx.x = turn.ready.back();
        turn.ready.pop_back();
        if (!self().fiber) self().fiber = take_fiber();
        jump(&home, self().fiber);
    }
    if (turn.alive && turn.asleep.empty()) emulator::fail("a deadlock: some threads never arrive");
    for (int part : {0, 1}) memcpy(saved[part], shared[part].start, shared[part].size);
}

void run_side_by_side(const unsigned *indices, unsigned count) {
    std::vector<Block> blocks;
    for (unsigned b = 0; b < count; b++) blocks.push_back(new_block(indices[b]));
    for (int stalls = 0; count;) {
        const unsigned long long before = progress;
        for (Block &turn : blocks)
            if (turn.alive) take_turn(turn), count -= !turn.alive;
        stalls = progress == before ? stalls + 1 : 0;
        if (stalls > 100) emulator::fail("a deadlock: a block waits for one that is not running");
    }
}

void run_grid(bool together) {
    std::vector<unsigned> indices(gridDim.x);
    for (unsigned b = 0; b < gridDim.x; b++) {
        indices[b] = order == REVERSED ? gridDim.x - 1 - b : b;
        if (order == SHUFFLED) std::swap(indices[b], indices[random_below(b + 1)]);
    }
    const unsigned at_once = together ? gridDim.x : 1;
    for (unsigned b = 0; b < gridDim.x; b += at_once) run_side_by_side(&indices[b], at_once);
}

// A callback of dl_iterate_phdr: the thread-local segment that holds `anchor`.
int find_static_shared(dl_phdr_info *module, size_t, void *anchor) {
    char *start = (char *)module->dlpi_tls_data;
    for (int h = 0; h < module->dlpi_phnum; h++) {
        const auto &segment = module->dlpi_phdr[h];
        if (segment.p_type == PT_TLS && start && start <= anchor && anchor < start + segment.p_memsz)
            return shared[0] = {start, segment.p_memsz}, 1;
    }
    return 0;
}

// A card flushes denormals in single precision. x86 can only do so in both precisions at once.
void flush_denormals(bool flushes) {
#ifdef __x86_64__
    constexpr unsigned RESULTS_AND_OPERANDS = 0x8040;
    const unsigned others = __builtin_ia32_stmxcsr() & ~RESULTS_AND_OPERANDS;
    __builtin_ia32_ldmxcsr(flushes ? others | RESULTS_AND_OPERANDS : others);
#endif
}

void on_signal(int number) {
    const bool is_access = number == SIGSEGV || number == SIGBUS;
    emulator::fail(is_access ? "an access out of bounds" : "a bad index, alignment, shift or divisor");
}
}

int emulator::barrier(int line, bool vote) {
    if (!block->at_barrier.empty() && line != block->barrier_line)
        fail("threads wait at different barriers");
    block->barrier_line = line, block->votes += vote, progress++;
    block->at_barrier.push_back(threadIdx.x);
    release_barrier_if_full();
    suspend();
    return block->result;
}

emulator::Exchange emulator::exchange(int line, unsigned mask, unsigned long long value) {
    const unsigned own = 1u << threadIdx.x % 32;
    if (!(mask & own)) fail("a lane is missing from its own mask");
    Exchange received;
    self() = {self().fiber, mask, line, value, &received};
    block->warps[threadIdx.x / 32].waiting |= own;
    release_lanes_if_all_came(threadIdx.x & ~31, mask);
    suspend();
    return received;
}

#include "races.h"

void emulator::wait_a_while() { block->asleep.push_back(threadIdx.x), suspend(); }

void emulator::fail(const char *reason) {
    snprintf(message, sizeof message, "%s (block %u, thread %u)", reason, blockIdx.x, threadIdx.x);
    siglongjmp(abandon, 1);
}

// Returns what went wrong, or null.
extern "C" const char *launch(void (*entry)(void **), char *(*anchor)(), void **values, int blocks,
                              int threads, int dynamic_bytes, int together, int wanted_order,
                              int flushes) {
    static char *const shared_end = pages(MOST_SHARED) + MOST_SHARED;
    kernel = entry, arguments = values, order = Order(wanted_order), message[0] = 0;
    gridDim = {(unsigned)blocks, 1, 1}, blockDim = {(unsigned)threads, 1, 1};
    dl_iterate_phdr(find_static_shared, anchor());
    emulator::dynamic_shared = shared_end - (dynamic_bytes + 15) / 16 * 16;
    shared[1] = {emulator::dynamic_shared, (size_t)dynamic_bytes};

    const int signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGTRAP};
    struct sigaction ours = {}, theirs[4];
    ours.sa_handler = on_signal;
    for (int s = 0; s < 4; s++) sigaction(signals[s], &ours, &theirs[s]);
    flush_denormals(flushes);
    if (!sigsetjmp(abandon, 1)) run_grid(together);
    flush_denormals(false);
    for (int s = 0; s < 4; s++) sigaction(signals[s], &theirs[s], nullptr);
    return message[0] ? message : nullptr;
}
