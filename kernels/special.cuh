// The special functions that CUDA lacks; twins of those in runtime/special.py.
#include "common.cuh"

struct GammaTerms {
    float digamma;
    float bound;  // (a - shp) digamma(shp) + shp + lgamma(shp)
};

// Stirling's series at z = shp + 4, with the terms in z log z cancelled by hand.
// A copy for each of many slots would overflow the instruction cache.
#if SLOTS > 4
__device__ __noinline__
#else
INLINE
#endif
GammaTerms gamma_terms(float shp, float a) {
    const float z = shp + 4, w = divide(1, z), square = w * w;
    const float outer = shp * w * ((shp + 3) * w), inner = (shp + 1) * w * ((shp + 2) * w);
    const float rising = outer * inner;
    const float reciprocals = divide((2 * shp + 3) * square * (outer + inner), rising);
    const float shortfall = reciprocals + w * (0.5f + w * (1.f / 12 + square * (-1.f / 120 + square * (1.f / 252))));
    const float stirling = w * (1.f / 12 + square * (-1.f / 360 + square * (1.f / 1260))) + (HALF_LOG_2PI - 4);
    const float log_z = logf(z);
    return {log_z - shortfall, (a - 0.5f) * log_z - (a - shp) * shortfall + stirling - logf(rising)};
}

struct Moments {
    float mean, variance, entropy;
};

// Of a normal on [-1, 1], by the quadrature of truncated_normal.py.
INLINE Moments truncated_moments(float loc, float var) {
    const float mode = fminf(fmaxf(loc, -1), 1), gap = mode - loc, spread = 2 * KERNEL_DROP * var;
    const float reach = spread / (sqrtf(gap * gap + spread) + fabsf(gap));
    const float low = fmaxf(-1 - mode, -reach), radius = 0.5f * (fminf(1 - mode, reach) - low);
    const float curvature = -0.5f / var;
    float mass = 0, first = 0, second = 0;
    for (unsigned i = 0; i < sizeof(KERNEL_NODES) / sizeof(float); ++i) {
        const float offset = low + radius + radius * KERNEL_NODES[i];
        const float density = KERNEL_WEIGHTS[i] * expf(curvature * offset * (offset + 2 * gap));
        mass += density;
        first += density * offset;
        second += density * offset * offset;
    }
    first /= mass;
    second /= mass;
    return {mode + first, second - first * first, logf(mass * radius) - curvature * (second + 2 * gap * first)};
}
