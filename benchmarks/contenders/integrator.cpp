// The 2000-cell integrator, written by hand for speed: ./integrator NETWORK STEPS RESULT
// Two vectorised passes a step, in double precision, with the C library's vectorised exponential.
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <vector>

constexpr int N = 2000, RANK = 6;
constexpr double DT_OVER_TAU = 0.01, ALPHA = 4;

alignas(64) static double s[N], bias[N], decoders[RANK][N], encoders[RANK][N], goal[N];

static __attribute__((noinline)) void advance(double* m)
{
    for (int i = 0; i < N; i++)
    {
        double net = bias[i];
        for (int k = 0; k < RANK; k++) net += encoders[k][i] * m[k];
        goal[i] = 1 / (1 + exp(fmin(fmax(-ALPHA * net, -40), 40)));
    }
    double sums[RANK] = {};
    for (int i = 0; i < N; i++)
    {
        s[i] += DT_OVER_TAU * (goal[i] - s[i]);
        for (int k = 0; k < RANK; k++) sums[k] += decoders[k][i] * s[i];
    }
    for (int k = 0; k < RANK; k++) m[k] = sums[k];
}

int main(int, char** argv)
{
    FILE* file = fopen(argv[1], "rb");
    if (!fread(s, sizeof s, 1, file) || !fread(bias, sizeof bias, 1, file)) return 1;
    if (!fread(decoders, sizeof decoders, 1, file) || !fread(encoders, sizeof encoders, 1, file)) return 1;
    double m[RANK] = {};
    for (int k = 0; k < RANK; k++)
        for (int i = 0; i < N; i++) m[k] += decoders[k][i] * s[i];
    std::vector<double> record;
    for (int step = 0, steps = atoi(argv[2]); step < steps; step++)
    {
        if (step % 100 == 0) record.insert(record.end(), m, m + RANK);
        advance(m);
    }
    fwrite(record.data(), sizeof(double), record.size(), fopen(argv[3], "wb"));
}
