// Every run's first W, from the terms' `points` [terms, vectors] and what turns those `onto` its topics, which is
// [runs, vectors, K].
#include "short_fits.cuh"

extern "C" __global__ void __launch_bounds__(THREADS, 2) short_guess(
    Runs shape, int vectors, const float* __restrict__ points, const float* __restrict__ onto,
    const float* __restrict__ uses, float* __restrict__ table, long long* bins) {
    const int K = shape.topics;
    set_table(shape, table, bins, [&](long long run, long long v) {
        Row weights = splat(0);
        for (int i = 0; i < vectors; ++i) {
            weights = weights + load(onto + (run * vectors + i) * K, K) * points[v * vectors + i];
        }
        weights = row_of([&](int s) { return topic(s) < K ? fmaxf(weights.slot[s], LEAST_WEIGHT) : 0; });
        const float each = uses[v] / (1 + EVEN);
        return weights * (each / total(weights)) + (each * EVEN / K + SPARE_USES);
    });
}
