// Fill a sweep's table from so many periods of `loc` [T, stride], a warp for each period and term.
// If there are `slots` [V, K], they give each pair's place in a period's `loc`, or less than 0 where it keeps to its
// `levels`.
#include "table.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) open_table(
    int periods, TableShape shape, const unsigned char* __restrict__ used /* or null */, long long stride,
    const float* __restrict__ loc,
    const int* __restrict__ slots /* or null */, const float* __restrict__ levels /* or null */,
    float* __restrict__ table, float* __restrict__ peaks) {
    const int K = shape.topics;
    for (long long row = warp_in_grid(); row < periods * shape.terms; row += warps_in_grid()) {
        const int t = shape.first + int(row / shape.terms), v = int(row % shape.terms);
        if (!is_used(used, shape, t, v)) continue;
        const float* logs = loc + t * stride;
        const Row own = row_of([&](int s) {
            const long long pair = (long long)v * K + topic(s);
            return topic(s) >= K ? 0 : !slots ? logs[pair] : slots[pair] < 0 ? levels[pair] : logs[slots[pair]];
        });
        const Weights b = relative_exp(own, K);
        float* out = table + row * shape.width;
        each_slot([&](int s) { if (topic(s) < K) out[place(topic(s))] = b.values.slot[s]; });
        if (lane() == 0) peaks[row] = b.peak;
    }
}
