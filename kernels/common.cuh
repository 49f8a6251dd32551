// Reductions over warps and blocks. The loader defines THREADS, SLOTS and the constants of layout.py.

#define INLINE __device__ __forceinline__

constexpr int WARP = 32, WARPS = THREADS / WARP;
constexpr unsigned ALL_LANES = 0xffffffffu;

INLINE int lane() { return threadIdx.x % WARP; }
INLINE int warp() { return threadIdx.x / WARP; }
INLINE long long warp_in_grid() { return (long long)blockIdx.x * WARPS + warp(); }
INLINE long long warps_in_grid() { return (long long)gridDim.x * WARPS; }

// Within two roundings, in two instructions. IEEE's division takes a dozen, and a branch to a slower path.
INLINE float divide(float x, float y) { return __fdividef(x, y); }

// Every lane gets the same bits, because both partners of an exchange add the same two numbers.
template <class Real>
INLINE Real warp_sum(Real x) {
#pragma unroll
    for (int distance = WARP / 2; distance > 0; distance /= 2) x += __shfl_xor_sync(ALL_LANES, x, distance);
    return x;
}

INLINE float warp_max(float x) {
#pragma unroll
    for (int distance = WARP / 2; distance > 0; distance /= 2) x = fmaxf(x, __shfl_xor_sync(ALL_LANES, x, distance));
    return x;
}
