// target[i] = source[rows[i]], a warp for each row of `columns` values.
#include "common.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) gather_rows(
    long long size, const long long* __restrict__ rows, int columns, const float* __restrict__ source,
    float* __restrict__ target) {
    for (long long i = warp_in_grid(); i < size; i += warps_in_grid()) {
        for (int k = lane(); k < columns; k += WARP) target[i * columns + k] = source[rows[i] * columns + k];
    }
}
