// Fill a sweep's table from `loc` [periods, stride], a warp for each period and term.
#include "table.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) open_table(
    int periods, TableShape shape, long long stride, const float* __restrict__ loc,
    float* __restrict__ table, float* __restrict__ peaks) {
    for (long long row = warp_in_grid(); row < periods * shape.terms; row += warps_in_grid()) {
        const float* logs = loc + row / shape.terms * stride + row % shape.terms * shape.topics;
        const Weights b = relative_exp(load(logs, shape.topics), shape.topics);
        float* out = table + row * shape.width;
        each_slot([&](int s) { if (topic(s) < shape.topics) out[place(topic(s))] = b.values.slot[s]; });
        if (lane() == 0) peaks[row] = b.peak;
    }
}
