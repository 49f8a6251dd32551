// Sums that do not depend on the order of their additions, so that a seed gives the same bits every time.
// Floating-point atomics round at each step, and the order in which warps reach them varies. Integers do not round.
#include "row.cuh"

// Words have a known range, and are kept as whole multiples of 1 / unit. Most responsibilities of a sparse document
// are less than that, and cost no atomic.
INLINE void add_words(long long* sum, float words, float unit) {
    const long long units = llrintf(words * unit);
    if (units != 0) atomicAdd(reinterpret_cast<unsigned long long*>(sum), (unsigned long long)units);
}

// Other values may have any size. A float's significand goes to one of 16 bins by its exponent, and a last bin notes
// a value that is not finite. Each bin holds at least 2^23 values. finish_sums.cu adds the bins up.
//
// Sum 0 is a share of the ELBO, and the totals follow it. Neighbouring sums have their bins side by side.
INLINE long long* bin_of(long long* bins, long long sum, int bin) {
    return bins + (sum / WARP * BINS + bin) * WARP + sum % WARP;
}

INLINE void add_exactly(long long* bins, long long sum, float x) {
    const int bits = __float_as_int(x), exponent = bits >> 23 & 255;
    if (exponent == 0) return;
    const long long size = (long long)((bits & 0x7fffff) | 0x800000) << exponent % 16;
    const bool is_finite = exponent < 255;
    atomicAdd(reinterpret_cast<unsigned long long*>(bin_of(bins, sum, is_finite ? exponent / 16 : BINS - 1)),
              (unsigned long long)(!is_finite ? 1 : bits < 0 ? -size : size));
}

INLINE void add_total(long long* bins, long long total, float x) { add_exactly(bins, 1 + total, x); }

// To one row of the totals [rows, K].
INLINE void add_totals(long long* bins, long long row, int K, Row x) {
    each_slot([&](int s) { if (topic(s) < K) add_total(bins, row * K + topic(s), x.slot[s]); });
}

// Add every thread's x to the ELBO. The whole block calls this, once a kernel.
INLINE void add_bound(long long* bins, double x) {
    __shared__ double by_warp[WARPS];
    x = warp_sum(x);
    if (lane() == 0) by_warp[warp()] = x;
    __syncthreads();
    if (threadIdx.x == 0) {
        for (int w = 1; w < WARPS; ++w) x += by_warp[w];
        add_exactly(bins, 0, float(x));
        add_exactly(bins, 0, float(x - float(x)));
    }
}

// The words [cells, K] of a share prior, which the host also sets. Multiples of 2^-20 add exactly up to 2^33.
INLINE void add_cell_words(double* words, int K, Row x) {
    each_slot([&](int s) { if (topic(s) < K) atomicAdd(words + topic(s), rint(x.slot[s] * 0x1p20) * 0x1p-20); });
}
