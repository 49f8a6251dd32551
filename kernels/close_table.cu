// Add a table's sums to so many periods of `counts` [T, stride], and zero them. A warp takes a term in all of those.
// With the `slots` of open_table.cu, only the paths' counts go there, and every pair's go to `words` [V, K].
#include "table.cuh"

extern "C" __global__ void __launch_bounds__(THREADS, 8) close_table(
    int periods, TableShape shape, const unsigned char* __restrict__ used /* or null */, long long stride,
    long long* __restrict__ sums, float* __restrict__ counts, const int* __restrict__ slots /* or null */,
    float* __restrict__ words /* or null */) {
    const int K = shape.topics;
    for (long long v = warp_in_grid(); v < shape.terms; v += warps_in_grid()) {
        for (int k = lane(); k < K; k += WARP) {
            const long long pair = v * K + k, slot = slots ? slots[pair] : pair;
            long long in_all = 0;
            for (int t = shape.first; t < shape.first + periods; ++t) {
                long long& sum = sums[((t - shape.first) * shape.terms + v) * shape.pitch + k];
                if (!is_used(used, shape, t, int(v)) || sum == 0) continue;
                if (slot >= 0) counts[t * stride + slot] += float(sum) / shape.unit;
                in_all += sum;
                sum = 0;
            }
            if (slots) words[pair] += float(in_all) / shape.unit;
        }
    }
}
