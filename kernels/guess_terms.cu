// beta's shapes before any epoch, a warp for each term. Its `uses` go to the topics in proportion to its `weights`
// [terms, K], which are held above LEAST_WEIGHT.
#include "common.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) guess_terms(
    long long terms, int K, const float* __restrict__ weights, const float* __restrict__ uses,
    float a_theta, float exposure, float* __restrict__ shp, float* __restrict__ rte) {
    for (long long v = warp_in_grid(); v < terms; v += warps_in_grid()) {
        float sum = 0;
        for (int k = lane(); k < K; k += WARP) sum += fmaxf(weights[v * K + k], LEAST_WEIGHT);
        sum = warp_sum(sum);
        for (int k = lane(); k < K; k += WARP) {
            const float share = divide(fmaxf(weights[v * K + k], LEAST_WEIGHT), sum);
            shp[v * K + k] = a_theta + uses[v] * share;
            rte[v * K + k] = exposure;
        }
    }
}
