// Add c = B * sums to `counts` [T, stride] for the periods first..last, and zero those sums.
// Doing so every few million counts keeps the float32 atomics short enough to stay accurate.
#include "table.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) close_table(
    int first, int last, TableShape shape, long long stride, const float* __restrict__ table,
    float* __restrict__ sums, float* __restrict__ counts) {
    const int K = shape.topics;
    for (long long row = first * shape.terms + warp_in_grid(); row < (last + 1) * shape.terms; row += warps_in_grid()) {
        float* c = counts + row / shape.terms * stride + row % shape.terms * K;
        const Row b = row_of([&](int s) { return topic(s) < K ? table[row * shape.width + place(topic(s))] : 0; });
        store(c, K, load(c, K) + b * load(sums + row * shape.pitch, K));
        store(sums + row * shape.pitch, K, splat(0));
    }
}
