// Move an array of the paths [rows, stride] to the numbers that number_pairs.cu gave, a thread for each path.
// A new path has `fill[row]` in each row. Where that is NaN, it has its pair's entry of the `levels` [terms, K].
#include "common.cuh"

extern "C" __global__ void __launch_bounds__(THREADS, 8) grow_paths(
    long long paths, int rows, const int* __restrict__ sources, const int* __restrict__ topics, int K,
    const float* __restrict__ levels, const float* __restrict__ fill, long long old_stride,
    const float* __restrict__ old, long long stride, float* __restrict__ grown) {
    for (long long n = warp_in_grid() * WARP + lane(); n < paths; n += warps_in_grid() * WARP) {
        const long long source = sources[n];
        const float level = source < 0 ? levels[(-1 - source) * K + topics[n]] : 0;
        for (int row = 0; row < rows; ++row) {
            const float fresh = fill[row] == fill[row] ? fill[row] : level;
            grown[row * stride + n] = source < 0 ? fresh : old[row * old_stride + source];
        }
    }
}
