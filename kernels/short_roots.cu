// The square roots of the terms' shares in every run's topics, `roots` [runs, K, terms], a warp for each topic.
#include "short_fits.cuh"

extern "C" __global__ void __launch_bounds__(THREADS, 2) short_roots(
    Runs shape, const float* __restrict__ table, const double* __restrict__ words, float* __restrict__ roots) {
    const int K = shape.topics;
    for (long long row = warp_in_grid(); row < (long long)shape.runs * K; row += warps_in_grid()) {
        const float* own = table + row / K * shape.terms * K + row % K;
        for (long long v = lane(); v < shape.terms; v += WARP) {
            roots[row * shape.terms + v] = sqrtf(divide(own[v * K], float(words[row])));
        }
    }
}
