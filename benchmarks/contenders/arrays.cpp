// The four spiking arrays, written by hand for speed: ./arrays NETWORK STEPS RESULT
// One fused, vectorised pass per step; one random bit per cell; for each spike a row of bits
// into motor, where connections are dense, and a list of targets into area 5.
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

constexpr int N = 1500, PADDED = 1504, BLOCK = 32;
constexpr float DT = 1e-4f, NOISE = 0.5f;  // 5% of 10 spikes/s
constexpr int SOURCE[4] = {0, 1, 2, 1}, TARGET[4] = {2, 2, 3, 3}, DENSE = 2;

alignas(64) static float theta[4][PADDED], v[4][PADDED], drive[4][PADDED], weight[4][PADDED];
alignas(64) static float kick[4][PADDED];
static uint32_t bit_rows[DENSE][N][PADDED / BLOCK];
static std::vector<uint16_t> targets[4][N];
alignas(64) static uint32_t bit[BLOCK];
static int last_spike[4][PADDED];

constexpr int LANES = 8;
typedef float Floats __attribute__((vector_size(4 * LANES), may_alias));
typedef uint32_t Bits __attribute__((vector_size(4 * LANES), may_alias));

template <typename Mask> static inline uint32_t as_bits(Mask mask)
{
#ifdef __AVX__
    return __builtin_ia32_movmskps256((Floats)mask);
#else
    uint32_t bits = 0;
    for (int k = 0; k < LANES; k++) bits |= mask[k] & bit[k];
    return bits;
#endif
}

template <typename T> static void read_rows(FILE* file, T (*rows)[PADDED], int count)
{
    for (int row = 0; row < count; row++)
        if (fread(rows[row], sizeof(T), N, file) != N) exit(1);
}

static __attribute__((noinline)) void advance(int p, int step, uint64_t& random, std::vector<int>& fired)
{
    fired.clear();
    for (int first = 0; first < PADDED; first += BLOCK)
    {
        random = random * 6364136223846793005ULL + 1442695040888963407ULL;
        const uint32_t coins = random >> 32;
        uint32_t above = 0;
        for (int k = 0; k < BLOCK; k += LANES)
        {
            const int i = first + k;
            const Floats noise = (coins & (Bits&)bit[k]) ? (Floats&)kick[p][i] : -(Floats&)kick[p][i];
            const Floats sum = (Floats&)v[p][i] + (Floats&)drive[p][i] + noise;
            (Floats&)v[p][i] = sum < -1 ? -1 : sum;
            above |= as_bits(sum > (Floats&)theta[p][i]) << k;
        }
        for (; above; above &= above - 1)
        {
            const int i = first + __builtin_ctz(above), since = step - last_spike[p][i];
            if (since >= 100 && v[p][i] > theta[p][i] + expf(-0.1f * since))
                fired.push_back(i), last_spike[p][i] = step;
        }
    }
}

static __attribute__((noinline)) void deliver(int c, int i)
{
    float* __restrict sums = v[TARGET[c]];
    if (c >= DENSE)
    {
        for (int j : targets[c][i]) sums[j] += weight[c][j];
        return;
    }
    for (int first = 0; first < PADDED; first += BLOCK)
    {
        const uint32_t joined = bit_rows[c][i][first / BLOCK];
        for (int k = 0; k < BLOCK; k += LANES)
            (Floats&)sums[first + k] += (joined & (Bits&)bit[k]) ? (Floats&)weight[c][first + k] : 0;
    }
}

int main(int, char** argv)
{
    FILE* file = fopen(argv[1], "rb");
    for (auto rows : {theta, v, drive, weight}) read_rows(file, rows, 4);
    for (int k = 0; k < BLOCK; k++) bit[k] = 1U << k;
    for (int c = 0; c < 4; c++)
        for (int i = 0; i < N; i++)
        {
            uint8_t row[1][PADDED];
            read_rows(file, row, 1);
            for (int j = 0; j < N; j++)
                if (c < DENSE) bit_rows[c][i][j / BLOCK] |= (uint32_t)row[0][j] << j % BLOCK;
                else if (row[0][j]) targets[c][i].push_back(j);
        }
    for (int p = 0; p < 4; p++)
        for (int i = 0; i < PADDED; i++)
        {
            drive[p][i] *= DT * theta[p][i], kick[p][i] = NOISE * DT * theta[p][i];
            last_spike[p][i] = -1000;
        }

    std::vector<int> fired[4], record;
    uint64_t random = 1;
    for (int step = 0, steps = atoi(argv[2]); step < steps; step++)
    {
        for (int p = 0; p < 4; p++) advance(p, step, random, fired[p]);
        for (int c = 0; c < 4; c++)
            for (int i : fired[SOURCE[c]]) deliver(c, i);
        for (int p = 0; p < 4; p++)
            for (int i : fired[p]) v[p][i] = 0, record.push_back(p * N + i), record.push_back(step);
    }
    fwrite(record.data(), sizeof(int), record.size(), fopen(argv[3], "wb"));
}
