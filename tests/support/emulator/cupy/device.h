// CUDA's keywords and intrinsics, for g++. Like NVRTC, it includes no standard header.
#include "scheduler.h"

#define __global__
#define __device__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)
#define __align__(n) __attribute__((aligned(n)))
// The scheduler finds a module's shared variables as its thread-local segment.
#define __shared__ static thread_local
static thread_local char anchor;
extern "C" char *shared_anchor() { return &anchor; }

#define VECTORS(T, name) \
    struct alignas(2 * sizeof(T)) name##2 { T x, y; }; \
    struct alignas(16) name##4 { T x, y, z, w; }; \
    inline name##2 make_##name##2(T x, T y) { return {x, y}; } \
    inline name##4 make_##name##4(T x, T y, T z, T w) { return {x, y, z, w}; }
VECTORS(int, int) VECTORS(unsigned, uint) VECTORS(float, float) VECTORS(double, double)

namespace emulator {
template <typename To, typename From> To bits_as(From from) {
    To to{};
    __builtin_memcpy(&to, &from, sizeof(To) < sizeof(From) ? sizeof(To) : sizeof(From));
    return to;
}
inline int lane() { return threadIdx.x % 32; }

template <typename T> T shuffle(int line, unsigned mask, T value, int source) {
    const Exchange all = exchange(line, mask, bits_as<unsigned long long>(value));
    return bits_as<T>(all.present >> source & 1 ? all.values[source] : 0xfbfbfbfbfbfbfbfb);
}

template <typename T, typename Join> T reduce(int line, unsigned mask, T value, Join join) {
    const Exchange all = exchange(line, mask, bits_as<unsigned long long>(value));
    for (int other = 0; other < 32; other++)
        if (other != lane() && all.present >> other & 1)
            value = join(value, bits_as<T>(all.values[other]));
    return value;
}
}

// Barriers, votes and shuffles. Threads that meet must come from the same line.
#define LINE int line = __builtin_LINE()
inline void __syncthreads(LINE) { emulator::barrier(line, false); }
inline int __syncthreads_count(int vote, LINE) { return emulator::barrier(line, vote); }
inline int __syncthreads_or(int vote, LINE) { return emulator::barrier(line, vote) > 0; }
inline int __syncthreads_and(int vote, LINE) { return emulator::barrier(line, !vote) == 0; }
inline void __syncwarp(unsigned mask = ~0u, LINE) { emulator::exchange(-line, mask, 0); }
inline void __threadfence() { emulator::fence(); }
inline void __threadfence_block() {}
inline void __nanosleep(unsigned) { emulator::wait_a_while(); }
inline void __trap() { emulator::fail("a trap"); }

#define REDUCTION(name, joined) \
    template <typename T> T __reduce_##name##_sync(unsigned mask, T value, LINE) { \
        return emulator::reduce(line, mask, value, [](T a, T b) { return joined; }); \
    }
REDUCTION(add, a + b) REDUCTION(or, a | b) REDUCTION(min, a < b ? a : b) REDUCTION(max, a < b ? b : a)
inline unsigned __ballot_sync(unsigned mask, int vote, LINE) {
    return __reduce_or_sync(mask, unsigned(vote != 0) << emulator::lane(), line);
}
inline int __any_sync(unsigned mask, int vote, LINE) { return __ballot_sync(mask, vote, line) != 0; }
inline int __all_sync(unsigned mask, int vote, LINE) { return !__ballot_sync(mask, !vote, line); }

#define SHUFFLE(name, source) \
    template <typename T> T name(unsigned mask, T value, int n, int width = 32, LINE) { \
        const int own = emulator::lane(), first = own & -width; \
        return emulator::shuffle(line, mask, value, source); \
    }
SHUFFLE(__shfl_sync, first + (n & (width - 1)))
SHUFFLE(__shfl_up_sync, own - n >= first ? own - n : own)
SHUFFLE(__shfl_down_sync, own + n < first + width ? own + n : own)
SHUFFLE(__shfl_xor_sync, (own ^ n) < first + width ? own ^ n : own)

#define ATOMIC(name, result) \
    template <typename T, typename U> [[gnu::no_sanitize_thread]] T atomic##name(T *address, U operand) { \
        emulator::begin_atomic(address, sizeof(T)); \
        const T old = *address, value = operand; \
        *address = result; \
        return old; \
    }
ATOMIC(Add, old + value) ATOMIC(Sub, old - value) ATOMIC(Exch, value)
ATOMIC(And, old & value) ATOMIC(Or, old | value) ATOMIC(Xor, old ^ value)
ATOMIC(Min, old < value ? old : value) ATOMIC(Max, old < value ? value : old)
template <typename T> [[gnu::no_sanitize_thread]] T atomicCAS(T *address, T expected, T value) {
    emulator::begin_atomic(address, sizeof(T));
    const T old = *address;
    if (old == expected) *address = value;
    return old;
}

template <typename T> T __ldg(const T *address) { return *address; }
template <typename T> T __ldcg(const T *address) { return *address; }
template <typename T> T __ldcs(const T *address) { return *address; }
template <typename T> void __stcg(T *address, T value) { *address = value; }
template <typename T> void __stcs(T *address, T value) { *address = value; }

inline int __popc(unsigned x) { return __builtin_popcount(x); }
inline int __popcll(unsigned long long x) { return __builtin_popcountll(x); }
inline int __ffs(int x) { return __builtin_ffs(x); }
inline int __clz(int x) { return x ? __builtin_clz(x) : 32; }
inline unsigned __funnelshift_r(unsigned low, unsigned high, unsigned shift) {
    return ((unsigned long long)high << 32 | low) >> shift % 32;
}
inline unsigned __funnelshift_l(unsigned low, unsigned high, unsigned shift) {
    return ((unsigned long long)high << 32 | low) << shift % 32 >> 32;
}
inline unsigned __umulhi(unsigned a, unsigned b) { return (unsigned long long)a * b >> 32; }
inline unsigned long long __umul64hi(unsigned long long a, unsigned long long b) {
    return (unsigned __int128)a * b >> 64;
}
#define CAST(name, To, From) inline To name(From x) { return emulator::bits_as<To>(x); }
CAST(__int_as_float, float, int) CAST(__float_as_int, int, float)
CAST(__uint_as_float, float, unsigned) CAST(__float_as_uint, unsigned, float)
CAST(__longlong_as_double, double, long long) CAST(__double_as_longlong, long long, double)

template <typename A, typename B> auto min(A a, B b) { return b < a || a != a ? b : a; }
template <typename A, typename B> auto max(A a, B b) { return a < b || a != a ? b : a; }
template <typename T> T abs(T x) { return x < 0 ? -x : x; }
template <typename T> bool isnan(T x) { return __builtin_isnan(x); }
template <typename T> bool isinf(T x) { return __builtin_isinf(x); }
template <typename T> bool isfinite(T x) { return __builtin_isfinite(x); }

#define MATH(name, parameters, ...) \
    inline float name##f parameters(float) { return __builtin_##name##f(__VA_ARGS__); } \
    inline float name parameters(float) { return __builtin_##name##f(__VA_ARGS__); } \
    inline double name parameters(double) { return __builtin_##name(__VA_ARGS__); }
#define ONE(T) (T x)
#define TWO(T) (T x, T y)
#define THREE(T) (T x, T y, T z)
#define WITH_EXPONENT(T) (T x, int y)
#define TO_EXPONENT(T) (T x, int *y)
MATH(exp, ONE, x) MATH(exp2, ONE, x) MATH(expm1, ONE, x) MATH(sqrt, ONE, x) MATH(fabs, ONE, x)
MATH(log, ONE, x) MATH(log2, ONE, x) MATH(log1p, ONE, x) MATH(lgamma, ONE, x)
MATH(tanh, ONE, x) MATH(atanh, ONE, x) MATH(cosh, ONE, x) MATH(sinh, ONE, x)
MATH(floor, ONE, x) MATH(ceil, ONE, x) MATH(rint, ONE, x) MATH(cos, ONE, x) MATH(sin, ONE, x)
MATH(pow, TWO, x, y) MATH(fmin, TWO, x, y) MATH(fmax, TWO, x, y) MATH(copysign, TWO, x, y)
MATH(fma, THREE, x, y, z) MATH(ldexp, WITH_EXPONENT, x, y) MATH(frexp, TO_EXPONENT, x, y)

// The fast intrinsics err by about as much as CUDA's programming guide allows.
namespace emulator {
inline float wobble(float x) {  // from -1 to 1, and 0 at 0
    return int(bits_as<unsigned>(fabsf(x)) * 0x9E3779B9u) * 0x1p-31f;
}
inline float off_by_ulps(float x, float ulps) {
    return fabsf(x) < 0x1p-126f ? 0 : x * (1 + ulps * 0x1p-24f);
}
}
inline float __expf(float x) {
    return emulator::off_by_ulps(expf(x), emulator::wobble(x) * (2 + 1.173f * fminf(fabsf(x), 99)));
}
inline float __logf(float x) {
    const float share = emulator::wobble(x);
    return x < 0.5f || x > 2 ? emulator::off_by_ulps(logf(x), 3 * share) : logf(x) + 3.5e-7f * share;
}
inline float __fdividef(float x, float y) { return emulator::off_by_ulps(x / y, 2 * emulator::wobble(x)); }
inline float __frcp_rn(float x) { return 1 / x; }
inline float __saturatef(float x) { return fminf(fmaxf(x, 0), 1); }
// Rounded up from a long double, which is enough to keep a product from underflowing to zero.
inline double __fma_ru(double x, double y, double z) {
    const long double finer = (long double)x * y + z;
    const double nearest = finer;
    return nearest < finer ? __builtin_nextafter(nearest, __builtin_inf()) : nearest;
}
inline double __dmul_ru(double x, double y) { return __fma_ru(x, y, 0); }
inline float rsqrtf(float x) { return 1 / sqrtf(x); }

#undef VECTORS
#undef LINE
#undef REDUCTION
#undef SHUFFLE
#undef ATOMIC
#undef CAST
#undef MATH
#undef ONE
#undef TWO
#undef THREE
#undef WITH_EXPONENT
#undef TO_EXPONENT

// A kernel's entry point, and its parameters in NumPy's codes.
namespace emulator {
template <typename T> struct Code {
    static void write(char *&text) {
        if constexpr (__is_class(T)) *text++ = 'V', *text++ = '0';
        else {
            *text++ = T(2) == T(1) ? 'b' : T(0.5) != T(0) ? 'f' : T(-1) < T(0) ? 'i' : 'u';
            *text++ = '0' + sizeof(T);
        }
    }
};
template <typename T> struct Code<T *> {
    static void write(char *&text) { *text++ = '*', Code<T>::write(text); }
};

template <typename... T> void describe(void (*)(T...), char *text) {
    ((Code<T>::write(text), *text++ = ' '), ...);
}

struct InOrder {  // braces evaluate their arguments from left to right
    template <typename... T> InOrder(void (*kernel)(T...), T... values) { kernel(values...); }
};
template <typename... T> void run(void (*kernel)(T...), void **values) {
    InOrder{kernel, *(T *)*values++...};
}
}
#define EXPORT(name) \
    extern "C" void describe_##name(char *text) { emulator::describe(name, text); } \
    extern "C" void run_##name(void **values) { emulator::run(name, values); }
