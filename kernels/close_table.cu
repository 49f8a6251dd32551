// Add c = B * sums to so many periods of `counts` [T, stride], and zero those sums.
// Doing so every few million counts keeps the float32 atomics short enough to stay accurate.
// With the `slots` of open_table.cu, only the paths' counts go there, and every pair's go to `words` [V, K].
#include "table.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) close_table(
    int periods, TableShape shape, long long stride, const float* __restrict__ table, float* __restrict__ sums,
    float* __restrict__ counts, const int* __restrict__ slots /* or null */, float* words /* or null */) {
    const int K = shape.topics;
    for (long long row = warp_in_grid(); row < periods * shape.terms; row += warps_in_grid()) {
        float* own = counts + (shape.first + row / shape.terms) * stride;
        each_slot([&](int s) {
            if (topic(s) >= K) return;
            const long long pair = row % shape.terms * K + topic(s), slot = slots ? slots[pair] : pair;
            const float c = table[row * shape.width + place(topic(s))] * sums[row * shape.pitch + topic(s)];
            sums[row * shape.pitch + topic(s)] = 0;
            if (slot >= 0) own[slot] += c;
            if (slots && c > 0) atomicAdd(words + pair, c);
        });
    }
}
