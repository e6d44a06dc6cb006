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
#define _INLINED __attribute__((always_inline))
#define _SET_UP __attribute__((noinline, cold))
#ifdef __clang__
#define _INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#define _AS_ONE_VECTOR
#else
#define _INDEPENDENT _Pragma("GCC ivdep")
#define _AS_ONE_VECTOR _Pragma("GCC unroll 1")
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

// GCC turns a comparison with a constant into a tangle of masks, and one with a variable into a
// single instruction. It cannot know that nothing changes this zero.
double _UNKNOWN_ZERO = 0;
template <typename T> static inline _INLINED T _as_variable(T value)
{
    return __builtin_constant_p(value) && value != INFINITY ? value + (T)_UNKNOWN_ZERO : value;
}

// Free of branches, and in the precision of its value. NaN stays NaN.
template <typename T, typename Low, typename High> static inline _INLINED T _clip(T value, Low low, High high)
{
    typedef typename std::conditional<std::is_integral<T>::value, double, T>::type Wide;
    const Wide least = _as_variable((Wide)low), most = _as_variable((Wide)high);
    const Wide raised = least > (Wide)value ? least : (Wide)value;
    return most < raised ? most : raised;
}

// The functions below are plain arithmetic, so they vectorise and need no library. Their
// polynomials are Chebyshev fits.
union _Double { double value; uint64_t bits; };

// exp(x) = 2^k 2^f, with a whole k and |f| <= 1/2: within 2e-13 of the true value.
static inline _INLINED double _vector_exp(double x)
{
    const double in_twos = _clip(x * 1.4426950408889634, -1023, 1024);
    // Adding 2^52 rounds to a whole number, and leaves the biased exponent in the low bits.
    const double shift = 6755399441055744.0 + 1023;
    _Double power = {in_twos + shift};
    const double f = in_twos - (power.value - shift), f2 = f * f, f4 = f2 * f2;
    const double series = (1 + f * 0.6931471805599453) + f2 * (0.2402265069581299 + f * 0.055504108664760424)
        + f4 * ((0.009618129159402558 + f * 0.0013333558179043112) + f2 * (0.00015403455852453838 + f * 1.525268684626772e-05)
        + f4 * (1.3255224878668817e-06 + f * 1.0203121063391729e-07));
    power.bits <<= 52;
    return series * power.value;
}

// log(2^k m) = k log(2) + 2 atanh((m - 1) / (m + 1)), for a positive number that is not denormal.
static inline _INLINED double _vector_log(double x)
{
    const uint64_t root_half = 0x3fe6a09e667f3bcdULL;
    _Double m = {x}, k;
    m.bits += 0x3ff0000000000000ULL - root_half;
    k.bits = m.bits >> 52 | 0x4330000000000000ULL;
    m.bits = (m.bits & 0xfffffffffffffULL) + root_half;
    const double s = (m.value - 1) / (m.value + 1), z = s * s, z2 = z * z;
    const double series = (2.0000000000000004 + z * 0.666666666665527) + z2 * ((0.4000000006184108 + z * 0.28571416004874023)
        + z2 * ((0.22223435730082053 + z * 0.18121895129533724) + z2 * 0.16838145675995242));
    return (k.value - (4503599627370496.0 + 1023)) * 0.6931471805599453 + s * series;
}

// sin(x + quarters pi/2), from what is left of x after whole quarter turns. It is within 3e-16 of
// the true value up to x = 1e7, and beyond that within the rounding of x itself.
static inline _INLINED double _turned_sine(double x, int quarters)
{
    const double shift = 6755399441055744.0;
    const _Double turns = {x * 0.6366197723675814 + shift};
    const double k = turns.value - shift;
    // The first two parts of pi/2 are so short that their products with k are exact.
    const double r = _clip(((x - k * 1.570796325802803) - k * 9.920935791635221e-10) - k * 5.170182981794105e-19, -1, 1);
    const double z = r * r, z2 = z * z;
    const double sine = r + r * z * ((-0.16666666666666666 + z * 0.008333333333330925) + z2 * ((-0.00019841269836722418
        + z * 2.755731608381636e-06) + z2 * (-2.5051127944014188e-08 + z * 1.5917848524808262e-10)));
    const double cosine = 1 + (z2 * ((0.041666666666666664 - z * 0.0013888888888887382) + z2 * ((2.480158729874307e-05
        - z * 2.7557317260008837e-07) + z2 * (2.0876143827993133e-09 - z * 1.1382456778061306e-11))) - 0.5 * z);
    const uint64_t quarter = turns.bits + quarters;
    _Double result = {quarter & 1 ? cosine : sine};
    result.bits ^= quarter >> 1 << 63;
    return result.value;
}

// cos(2 pi turns), for 0 <= turns <= 1, as the sine of at most a quarter turn.
static inline _INLINED double _cos_of_turns(double turns)
{
    const double s = __builtin_fabs(turns - 0.5) - 0.25, z = s * s, z2 = z * z;
    return s * ((6.283185307179585 - z * 41.341702240398284) + z2 * (81.60524927557977 - z * 76.70585968962867)
        + z2 * z2 * ((42.05868995395094 - z * 15.09450614073429) + z2 * (3.817365633469135 - z * 0.6925067010720717)));
}

// The commonest powers, without a call of the library.
template <typename X, typename Y> static inline _INLINED auto _power(X base, Y exponent)
{
    const decltype(pow(base, exponent)) x = base;
    if (!__builtin_constant_p(exponent)) return pow(base, exponent);
    return exponent == 0.5 ? sqrt(x) : exponent == 3 ? x * x * x : exponent == 4 ? (x * x) * (x * x) : pow(base, exponent);
}

// Brian2's timestep(), as a double: few CPUs can turn a vector of those into long integers.
static inline double _whole_steps(double t, double dt) { return __builtin_trunc((t + 1e-3 * dt) / dt); }

// A long sum is kept as four partial sums, and so is added up in one order on every CPU.
typedef double _Lanes __attribute__((vector_size(32), may_alias));
static inline _INLINED double _total(const _Lanes& lanes) { return (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]); }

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

static inline _INLINED double _box_muller(double u, double v)
{
    return sqrt(-2 * _vector_log(1 - u)) * _cos_of_turns(v);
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

static inline _INLINED double _cell_randn(uint64_t key, int cell)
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

// A bit for each of the first N flags, which are 0 or -1. Reading them in wider vectors than those
// that wrote them would stall the CPU, so the widest are used only if `WIDE`.
template <int N, bool WIDE, typename Flag> static inline _INLINED uint32_t _as_bits(const Flag (&flags)[32])
{
    uint32_t bits = 0;
    int k = 0;
#ifdef __AVX512DQ__
    typedef int Ints __attribute__((vector_size(64), may_alias));
    typedef long long Longs __attribute__((vector_size(64), may_alias));
    for (const int lanes = 64 / sizeof(Flag); WIDE && k + lanes <= N; k += lanes)
        bits |= (uint32_t)(lanes == 16 ? __builtin_ia32_cvtd2mask512((const Ints&)flags[k])
                                       : __builtin_ia32_cvtq2mask512((const Longs&)flags[k])) << k;
#endif
#ifdef __AVX__
    typedef float Floats __attribute__((vector_size(32), may_alias));
    typedef double Doubles __attribute__((vector_size(32), may_alias));
    for (const int lanes = 32 / sizeof(Flag); k + lanes <= N; k += lanes)
        bits |= (uint32_t)(lanes == 8 ? __builtin_ia32_movmskps256((const Floats&)flags[k])
                                      : __builtin_ia32_movmskpd256((const Doubles&)flags[k])) << k;
#endif
    for (; k < N; k++) bits |= flags[k] & _BITS[k];
    return bits;
}

// Which of N cells passed a test: a bit for each, in those words of 32 cells that have any.
template <int N> struct Passed
{
    int count, first[N / 32 + 1];
    uint32_t bits[N / 32 + 1];

    void keep(int& found, int first_cell, uint32_t word)
    {
        first[found] = first_cell, bits[found] = word;
        found += word != 0;  // a branch here could not be predicted
    }
};

// Ask for the start of a row early: which rows are needed cannot be predicted.
template <int WORDS> static inline _INLINED void _prefetch(const uint32_t* row)
{
    for (int word = 0; word < WORDS + 15 && word < 64; word += 16) __builtin_prefetch(row + word);
}

// Some indices that lie side by side.
struct Span
{
    const int32_t *first, *stop;
    const int32_t* begin() const { return first; }
    const int32_t* end() const { return stop; }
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
    Span due() const { return {slots[now].data(), slots[now].data() + slots[now].size()}; }
    // What is due now, in a queue whose items all wait equally long.
    Span delayed(Span items, size_t delay)
    {
        if (!delay) return items;
        for (const int32_t item : items) push(item, delay);
        return due();
    }
    void advance()
    {
        slots[now].clear();
        if (++now == slots.size()) now = 0;
    }
};
