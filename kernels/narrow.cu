// From whole multiples of 1 / unit to float32.
#include "common.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) narrow(
    long long size, const long long* __restrict__ source, float unit, float* __restrict__ target) {
    for (long long i = warp_in_grid() * WARP + lane(); i < size; i += warps_in_grid() * WARP) {
        target[i] = float(source[i]) / unit;
    }
}
