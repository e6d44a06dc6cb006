// What every generated program shares: random numbers, queues, and its three kinds of file.
// The files are blocks, each an int64 length followed by that many bytes; see exchange.py.
#include <climits>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <type_traits>
#include <vector>

// Compilers take main() for cold code, and would not vectorise a loop that was inlined into it.
#define _OUT_OF_LINE __attribute__((noinline, hot))
#define _SET_UP __attribute__((noinline, cold))
#ifdef __clang__
#define _INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define _INDEPENDENT _Pragma("GCC ivdep")
#endif

static _SET_UP void _fail(const char* what, const char* subject)
{
    fprintf(stderr, "%s %s\n", what, subject);
    exit(1);
}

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
    const double series = (1 + r) + r2 * (1 / 2. + r / 6)
        + r4 * ((1 / 24. + r / 120) + r2 * (1 / 720. + r / 5040)
        + r4 * ((1 / 40320. + r / 362880) + r2 * (1 / 3628800. + r / 39916800)));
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

// ---- Watching a run

template <typename T> static bool _all_within(const void* values, int size, double bound)
{
    int64_t outside = 0;
    for (int k = 0; k < size; k++) outside += !(fabs(((const T*)values)[k]) < bound);
    return outside == 0;
}

static _SET_UP void _diverged(int which, const char* name, int64_t step, double time)
{
    printf("diverged %d %lld\n", which, (long long)step);
    fprintf(stderr, "%s diverged by t = %g s\n", name, time);
    exit(3);
}

static _SET_UP void _report_progress(int steps)
{
    printf("advanced %d\n", steps);
    fflush(stdout);
}

// ---- Files

class BlockReader
{
    const char* path;
    FILE* file;

public:
    _SET_UP BlockReader(const char* path) : path(path), file(fopen(path, "rb"))
    {
        if (!file) _fail("cannot open", path);
    }
    ~BlockReader() { fclose(file); }

    void require(bool sound) const
    {
        if (!sound) _fail("this file is damaged, or belongs to another build:", path);
    }

    // Reads into `place` a block that must have `bytes` bytes, or else into new, aligned memory.
    _SET_UP char* block(int64_t& bytes, char* place = nullptr)
    {
        int64_t found;
        require(fread(&found, 8, 1, file) == 1 && found >= 0 && (!place || found == bytes));
        bytes = found;
        if (!place)
        {
            place = (char*)malloc(bytes + 64);
            if (!place) _fail("not enough memory to read", path);
            place += 64 - (uintptr_t)place % 64;
        }
        require(fread(place, 1, bytes, file) == (size_t)bytes);
        return place;
    }

    template <int N> void integers(int64_t (&values)[N])
    {
        int64_t bytes = sizeof values;
        block(bytes, (char*)values);
    }
};

// A static array has its `data` and `bytes` from the start; any other has a `pointer` to set.
struct Array { char* data; int64_t bytes; void* pointer; };

static _SET_UP void _load_network(const char* path, Array* arrays, int count)
{
    BlockReader file(path);
    for (Array* array = arrays; array < arrays + count; array++)
    {
        array->data = file.block(array->bytes, array->data);
        if (array->pointer) memcpy(array->pointer, &array->data, sizeof array->data);
    }
}

// A trial's length, its noise, and the values that it writes into arrays as time passes.
class Trial
{
    struct Change { char* place; int64_t bytes; const int64_t *step, *end; const char* row; };
    Change *changes, *end;
    int64_t next_due = 0;

public:
    int64_t token, steps;

    _SET_UP Trial(const char* path, const Array* arrays, int count)
    {
        BlockReader file(path);
        int64_t head[4];  // token, seed, steps, changes
        file.integers(head);
        token = head[0], _random_state = head[1], steps = head[2];
        changes = new Change[head[3]], end = changes + head[3];
        for (Change* change = changes; change < end; change++)
        {
            int64_t where[3], step_bytes, row_bytes;  // array, offset, bytes in a row
            file.integers(where);
            file.require(where[0] >= 0 && where[0] < count && where[1] >= 0 && where[2] >= 0
                         && where[1] + where[2] <= arrays[where[0]].bytes);
            const int64_t* times = (const int64_t*)file.block(step_bytes);
            const char* rows = file.block(row_bytes);
            file.require(row_bytes == step_bytes / 8 * where[2]);
            *change = {arrays[where[0]].data + where[1], where[2], times, times + step_bytes / 8, rows};
        }
    }

    _OUT_OF_LINE void play(int64_t step)
    {
        if (step < next_due) return;
        next_due = INT64_MAX;
        for (Change* change = changes; change < end; change++)
        {
            for (; change->step < change->end && *change->step <= step; change->step++)
            {
                memcpy(change->place, change->row, change->bytes);
                change->row += change->bytes;
            }
            if (change->step < change->end && *change->step < next_due) next_due = *change->step;
        }
    }
};

struct Output
{
    char* data;
    int64_t bytes, capacity;

    _SET_UP void grow()
    {
        data = (char*)realloc(data, capacity = 2 * capacity + 4096);
        if (!data) _fail("not enough memory for", "the recording");
    }
    template <typename T> void add(T value)
    {
        if (bytes == capacity) grow();
        memcpy(data + bytes, &value, sizeof value);
        bytes += sizeof value;
    }
};

// The result appears under its name only once it is whole.
static _SET_UP void _write_result(const char* path, int64_t token, const Output* outputs, int count)
{
    char* partial = strcat(strcpy((char*)malloc(strlen(path) + 9), path), ".partial");
    FILE* file = fopen(partial, "wb");
    if (!file) _fail("cannot write", partial);
    const int64_t head[2] = {8, token};
    fwrite(head, 8, 2, file);
    for (const Output* output = outputs; output < outputs + count; output++)
    {
        fwrite(&output->bytes, 8, 1, file);
        if (output->bytes) fwrite(output->data, 1, output->bytes, file);
    }
    if (ferror(file) | fclose(file) || rename(partial, path)) _fail("cannot write", path);
}
