// Two kinds of non-negative numbers for the same kernels: plain doubles, and wide ones that cannot
// underflow. In both, a zero is a true zero.

// A double whose products round up, so that they underflow to 5e-324 and not to 0. The error is
// then absolute and tiny, and a result above FAINT has all its digits. Explicit roundings also keep
// the compiler from fusing the two colours' arithmetic in different ways.
struct Plain {
    double value;

    Plain() = default;
    DEVICE explicit Plain(double x) : value(x) {}
};

constexpr double FAINT = 1e-200;

DEVICE double not_a_number() { return __longlong_as_double(0x7ff8000000000000LL); }

DEVICE Plain operator+(Plain a, Plain b) { return Plain(a.value + b.value); }
DEVICE Plain operator*(Plain a, Plain b) { return Plain(__dmul_ru(a.value, b.value)); }
DEVICE Plain times_plus(Plain a, Plain b, Plain c) {
    return Plain(__fma_ru(a.value, b.value, c.value));
}
DEVICE Plain inverse(Plain x) { return Plain(1 / x.value); }
DEVICE Plain larger(Plain a, Plain b) { return a.value > b.value ? a : b; }
DEVICE Plain leveller(Plain) { return Plain(1); }
DEVICE double as_double(Plain x) { return x.value; }
DEVICE double logarithm(Plain x) { return log(x.value); }
DEVICE bool is_zero(Plain x) { return x.value == 0; }
DEVICE bool is_clearly_positive(Plain x) { return x.value >= FAINT; }  // not if NaN

// 1 / x, to scale numbers up by. Too large a factor would lift what underflowed above FAINT, so it
// is NaN instead, which spoils all that follows from it.
DEVICE Plain safe_inverse(Plain x) {
    return Plain(x.value > 1e-60 ? 1 / x.value : not_a_number());
}

DEVICE Plain exchanged(Plain x, u32 mask, int distance) {
    return Plain(__shfl_xor_sync(mask, x.value, distance));
}

constexpr double EXPONENT_OF_ZERO = -1e300;
constexpr double LEAST_EXPONENT = -1e250;  // messages that run away stop here
constexpr double LN_2 = 0.6931471805599453;

// mantissa * 2^exponent, with the mantissa in [1/2, 1) or 0. Unlike a logarithm, it keeps all its
// digits at any size.
struct Wide {
    double mantissa, exponent;

    Wide() = default;
    DEVICE Wide(double mantissa, double exponent) : mantissa(mantissa), exponent(exponent) {}
    DEVICE explicit Wide(double x) {
        int power;
        mantissa = frexp(x, &power);
        exponent = x == 0 ? EXPONENT_OF_ZERO : power;
    }
};

// Sums are calls: written out in every place, they take ten times as long to compile.
__device__ __noinline__ Wide operator+(Wide a, Wide b) {
    const Wide big = a.exponent >= b.exponent ? a : b, small = a.exponent >= b.exponent ? b : a;
    const i64 gap = (int)fmin(big.exponent - small.exponent, 100.0);
    const double sum = big.mantissa + small.mantissa * __longlong_as_double((1023 - gap) << 52);
    return sum < 1 ? Wide(sum, big.exponent) : Wide(sum / 2, big.exponent + 1);
}

DEVICE Wide operator*(Wide a, Wide b) {
    const double product = a.mantissa * b.mantissa;
    const double power =
        product == 0 ? EXPONENT_OF_ZERO : fmax(a.exponent + b.exponent, LEAST_EXPONENT);
    return product < 0.5 ? Wide(2 * product, power - 1) : Wide(product, power);
}

__device__ __noinline__ Wide times_plus(Wide a, Wide b, Wide c) { return a * b + c; }

DEVICE bool is_zero(Wide x) { return x.mantissa == 0; }
DEVICE bool is_clearly_positive(Wide x) { return x.mantissa > 0; }

// 1 / x, but 0 for 0.
DEVICE Wide inverse(Wide x) {
    if (is_zero(x)) return x;
    return x.mantissa == 0.5 ? Wide(0.5, 2 - x.exponent) : Wide(0.5 / x.mantissa, 1 - x.exponent);
}
DEVICE Wide safe_inverse(Wide x) { return inverse(x); }

DEVICE Wide larger(Wide a, Wide b) {
    return (a.exponent == b.exponent ? a.mantissa > b.mantissa : a.exponent > b.exponent) ? a : b;
}

// A factor that brings x near 1. Beyond 2^53 an exponent loses the carries of a sum, so shares are
// taken only of numbers that were levelled.
DEVICE Wide leveller(Wide x) { return Wide(0.5, is_zero(x) ? 0 : -x.exponent); }

DEVICE double as_double(Wide x) {
    return ldexp(x.mantissa, (int)fmax(fmin(x.exponent, 1000.0), -2000.0));
}
DEVICE double logarithm(Wide x) { return log(x.mantissa) + LN_2 * x.exponent; }

DEVICE Wide exponential(double x) {
    const double whole = floor(x / LN_2);
    return Wide(exp2(x / LN_2 - whole)) * Wide(0.5, whole + 1);
}

DEVICE Wide exchanged(Wide x, u32 mask, int distance) {
    return Wide(__shfl_xor_sync(mask, x.mantissa, distance),
                __shfl_xor_sync(mask, x.exponent, distance));
}

// Populations and searches need no such care, and also use the machine's own numbers.
DEVICE float times_plus(float a, float b, float c) { return a * b + c; }
DEVICE double times_plus(double a, double b, double c) { return a * b + c; }
DEVICE float inverse(float x) { return 1 / x; }
DEVICE double inverse(double x) { return 1 / x; }
