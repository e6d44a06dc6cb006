// What the generated loops call: mathematics, random numbers and queues.
#define _USE_MATH_DEFINES
#include <climits>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <type_traits>
#include <vector>

// As in Brian2's own builds. Without it a bare abs() would be the one for integers.
using namespace std;

// Compilers take main() for cold code, and would not vectorise a loop that was inlined into it.
#define _OUT_OF_LINE __attribute__((noinline, hot))
#define _SET_UP __attribute__((noinline, cold))
#ifdef __clang__
#define _INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define _INDEPENDENT _Pragma("GCC ivdep")
#endif

// A decaying variable ends among the denormal numbers, where x86 arithmetic is very slow.
static void _flush_denormals()
{
#ifdef __SSE2__
    __builtin_ia32_ldmxcsr(__builtin_ia32_stmxcsr() | 0x8040);
#endif
}

// Brian2's name for int().
template <typename T> static inline int int_(T value) { return (int)value; }

// Free of branches, and in the precision of its value. NaN stays NaN.
template <typename T, typename Low, typename High> static inline T _clip(T value, Low low, High high)
{
    typedef typename std::conditional<std::is_integral<T>::value, double, T>::type Wide;
    const Wide raised = (Wide)low > (Wide)value ? (Wide)low : (Wide)value;
    return (Wide)high < raised ? (Wide)high : raised;
}

// exp(x) = 2^k exp(r), with |r| < 0.35 and a Taylor series: within 2e-13 of the true value.
static inline double _vector_exp(double x)
{
    const double in_twos = _clip(x * 1.4426950408889634, -1023, 1024), k = __builtin_rint(in_twos);
    const double r = (in_twos - k) * 0.6931471805599453, r2 = r * r, r4 = r2 * r2;
    const double series = (1 + r) + r2 * (1 / 2. + r * (1 / 6.))
        + r4 * ((1 / 24. + r * (1 / 120.)) + r2 * (1 / 720. + r * (1 / 5040.))
        + r4 * ((1 / 40320. + r * (1 / 362880.)) + r2 * (1 / 3628800. + r * (1 / 39916800.))));
    // Adding 2^52 leaves the biased exponent in the low bits.
    union { double value; uint64_t bits; } power = {k + (4503599627370496.0 + 1023)};
    power.bits <<= 52;
    return series * power.value;
}

// ---- Random numbers

static uint64_t _random_state;

// SplitMix64 (Steele, Lea & Flood 2014).
static inline uint64_t _random_bits()
{
    uint64_t z = _random_state += 0x9e3779b97f4a7c15ULL;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
    return z ^ (z >> 31);
}

static inline double _box_muller(double u, double v)
{
    return sqrt(-2 * log(1 - u)) * cos(6.283185307179586 * v);
}

static inline double _rand(int) { return (_random_bits() >> 11) / 9007199254740992.0; }
static inline double _randn(int) { const double u = _rand(0); return _box_muller(u, _rand(0)); }

// A keyed multiply-xorshift hash in 32-bit arithmetic, which every vector unit has.
static inline uint32_t _cell_bits(uint64_t key, int cell)
{
    uint32_t x = (uint32_t)cell * 0x9e3779b9U + (uint32_t)key;
    x = (x ^ (x >> 16)) * 0x7feb352dU ^ (uint32_t)(key >> 32);
    return (x ^ (x >> 15)) * 0x846ca68bU;
}

static inline double _cell_rand(uint64_t key, int cell)
{
    return (int32_t)(_cell_bits(key, cell) >> 1) / 2147483648.0;
}

static inline float _cell_rand_single(uint64_t key, int cell)
{
    return (int32_t)(_cell_bits(key, cell) >> 8) / 16777216.0f;
}

static inline double _cell_randn(uint64_t key, int cell)
{
    return _box_muller(_cell_rand(key, cell), _cell_rand(key * 0x9e3779b97f4a7c15ULL + 1, cell));
}

// ---- Spikes

#define _FOUR_BITS(n) 1U << n, 2U << n, 4U << n, 8U << n
static const uint32_t _BITS[32] = {_FOUR_BITS(0),  _FOUR_BITS(4),  _FOUR_BITS(8),  _FOUR_BITS(12),
                                   _FOUR_BITS(16), _FOUR_BITS(20), _FOUR_BITS(24), _FOUR_BITS(28)};

template <typename T> static inline T _select(bool flag, T chosen, T other)
{
    return flag ? chosen : other;
}

// Which of N cells passed a test, when few of them do.
template <int N> struct Flags
{
    alignas(64) char flag[N + 1];

    int next(int from) const
    {
        const void* found = memchr(flag + from, 1, N - from);
        return found ? (const char*)found - flag : N;
    }
};

// Items that come due after a whole number of steps.
class DelayQueue
{
    std::vector<std::vector<int32_t>> slots{1};
    size_t now = 0;

    _SET_UP void grow(size_t size)
    {
        std::vector<std::vector<int32_t>> grown(size);
        for (size_t k = 0; k < slots.size(); k++) grown[k].swap(slots[(now + k) % slots.size()]);
        slots.swap(grown);
        now = 0;
    }

public:
    _OUT_OF_LINE void push(int32_t item, size_t delay)
    {
        if (delay >= slots.size()) grow(delay + 1);
        const size_t slot = now + delay;
        slots[slot < slots.size() ? slot : slot - slots.size()].push_back(item);
    }
    const std::vector<int32_t>& due() const { return slots[now]; }
    void advance()
    {
        slots[now].clear();
        if (++now == slots.size()) now = 0;
    }
};
