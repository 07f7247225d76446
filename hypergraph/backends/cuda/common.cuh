// What every kernel may use. NVRTC has no standard library, so nothing is included.

typedef signed char i8;
typedef short i16;
typedef int i32;
typedef long long i64;
typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;

#define KERNEL extern "C" __global__ void
#define DEVICE __device__ __forceinline__

constexpr int WARP = 32;
constexpr u32 ALL_LANES = 0xffffffffu;

DEVICE i64 thread_index() { return (i64)blockIdx.x * blockDim.x + threadIdx.x; }
DEVICE int lane_index() { return threadIdx.x % WARP; }
DEVICE float infinity() { return __int_as_float(0x7f800000); }

// Every lane gets the same sum, added in a fixed order. All 32 must call it.
template <typename T> DEVICE T warp_sum(T value) {
    for (int step = WARP / 2; step; step /= 2) value += __shfl_xor_sync(ALL_LANES, value, step);
    return value;
}

#if __CUDA_ARCH__ >= 800
DEVICE int warp_sum(int value) { return __reduce_add_sync(ALL_LANES, value); }
#endif

// A barrier for `blocks` blocks that were launched together. `arrivals` starts at 0.
// Each round adds 2^31 to it, so its top bit turns when the last block arrives.
DEVICE void sync_blocks(u32 *arrivals, int blocks, bool is_first_block) {
    __syncthreads();
    if (threadIdx.x == 0) {
        __threadfence();
        const u32 before = atomicAdd(arrivals, is_first_block ? 0x80000000u - (blocks - 1) : 1u);
        while (((before ^ *(volatile u32 *)arrivals) & 0x80000000u) == 0) __nanosleep(20);
        __threadfence();
    }
    __syncthreads();
}

// Random numbers have no state: they are Philox4x32-10 of a key and a counter (Salmon, Moraes,
// Dror and Shaw 2011). So they do not depend on which thread asks, or when.
struct RandomWords {
    u32 x, y, z, w;
};

DEVICE RandomWords philox(u64 key, u32 a, u32 b, u32 c, u32 d) {
    u32 key_low = (u32)key, key_high = (u32)(key >> 32);
#pragma unroll
    for (int round = 0; round < 10; round++) {
        const u64 first = (u64)0xD2511F53u * a, second = (u64)0xCD9E8D57u * c;
        a = (u32)(second >> 32) ^ b ^ key_low;
        b = (u32)second;
        c = (u32)(first >> 32) ^ d ^ key_high;
        d = (u32)first;
        key_low += 0x9E3779B9u;
        key_high += 0xBB67AE85u;
    }
    return {a, b, c, d};
}

// Philox2x32-10, at half the cost.
DEVICE uint2 philox_pair(u32 key, u32 a, u32 b) {
#pragma unroll
    for (int round = 0; round < 10; round++) {
        const u64 product = (u64)0xD256D193u * a;
        a = (u32)(product >> 32) ^ key ^ b;
        b = (u32)product;
        key += 0x9E3779B9u;
    }
    return make_uint2(a, b);
}

// Strictly between 0 and 1.
DEVICE float uniform_float(u32 bits) { return ((bits >> 9) + 0.5f) * 0x1p-23f; }
DEVICE double uniform_double(u32 high, u32 low) {
    return ((((u64)high << 32 | low) >> 12) + 0.5) * 0x1p-52;
}

// The numbers of one counter (a, b, c), for a thread that needs several.
class Random {
    u64 key;
    u32 a, b, c, drawn = 0;
    RandomWords words = {};

  public:
    DEVICE Random(u64 key, u32 a, u32 b, u32 c = 0) : key(key), a(a), b(b), c(c) {}

    DEVICE u32 bits() {
        if (drawn % 4 == 0) words = philox(key, a, b, c, drawn / 4);
        drawn++;
        const u32 next = words.x;
        words = {words.y, words.z, words.w, 0};
        return next;
    }

    DEVICE float uniform() { return uniform_float(bits()); }

    // From 0 to n - 1. The odds of two values differ by a share of at most n / 2^32.
    DEVICE u32 below(u32 n) { return __umulhi(bits(), n); }
};
