// Move every run's W towards its sums times `scale`, and zero those.
#include "short_fits.cuh"

extern "C" __global__ void __launch_bounds__(THREADS, 2) short_step(
    Runs shape, float scale, long long* __restrict__ sums, float unit, float* table, long long* bins) {
    const int K = shape.topics;
    set_table(shape, table, bins, [&](long long run, long long v) {
        const long long at = (run * shape.terms + v) * K;
        const Row found = load(sums + at, K) * (scale / unit) + SPARE_USES;
        each_slot([&](int s) { if (topic(s) < K) sums[at + topic(s)] = 0; });
        return load(table + at, K) * (1 - RATE) + found * RATE;
    });
}
