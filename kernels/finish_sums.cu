// Turn the `bins` of exact.cuh into the `bound` and so many `totals`, a thread for each, and empty them.
// If there is a `base` [K], it is added to every row of the totals.
#include "exact.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) finish_sums(
    long long size, long long* __restrict__ bins, double* __restrict__ bound, double* __restrict__ totals, int K,
    const double* __restrict__ base /* or null */) {
    for (long long i = warp_in_grid() * WARP + lane(); i <= size; i += warps_in_grid() * WARP) {
        double sum = 0, unit = 0x1p-150;
        for (int bin = 0; bin < BINS; ++bin, unit *= 0x1p16) {
            const long long held = *bin_of(bins, i, bin);
            if (held == 0) continue;
            sum += bin < BINS - 1 ? held * unit : __int_as_float(0x7fc00000);  // NaN
            *bin_of(bins, i, bin) = 0;
        }
        if (i == 0) {
            *bound = sum;
        } else {
            totals[i - 1] = base ? sum + base[(i - 1) % K] : sum;
        }
    }
}
