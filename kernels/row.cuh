// A value for each topic, spread over a warp: lane l holds topics l, l + 32, ... in SLOTS registers.
#include "common.cuh"

struct Row {
    float slot[SLOTS];
};

INLINE int topic(int s) { return s * WARP + lane(); }

template <class Function>
INLINE void each_slot(Function function) {
#pragma unroll
    for (int s = 0; s < SLOTS; ++s) function(s);
}

template <class Function>
INLINE Row row_of(Function function) {
    Row row;
    each_slot([&](int s) { row.slot[s] = function(s); });
    return row;
}

INLINE Row splat(float x) { return row_of([&](int) { return x; }); }
INLINE Row operator+(Row x, Row y) { return row_of([&](int s) { return x.slot[s] + y.slot[s]; }); }
INLINE Row operator*(Row x, Row y) { return row_of([&](int s) { return x.slot[s] * y.slot[s]; }); }
INLINE Row operator+(Row x, float y) { return x + splat(y); }
INLINE Row operator*(Row x, float y) { return x * splat(y); }

template <class Real>
INLINE Row load(const Real* values, int K, float otherwise = 0) {
    return row_of([&](int s) { return topic(s) < K ? float(values[topic(s)]) : otherwise; });
}

INLINE void store(float* values, int K, Row x) {
    each_slot([&](int s) { if (topic(s) < K) values[topic(s)] = x.slot[s]; });
}

INLINE float lane_total(Row x) {
    float sum = x.slot[0];
    each_slot([&](int s) { if (s) sum += x.slot[s]; });
    return sum;
}

INLINE float total(Row x) { return warp_sum(lane_total(x)); }

struct Weights {
    Row values;  // exp(logs - peak), held above exp(LOG_FLOOR); 0 past K
    float peak;
};

INLINE Weights relative_exp(Row logs, int K) {
    float peak = -1e30f;
    each_slot([&](int s) { if (topic(s) < K) peak = fmaxf(peak, logs.slot[s]); });
    peak = warp_max(peak);
    return {row_of([&](int s) { return topic(s) < K ? expf(fmaxf(logs.slot[s] - peak, LOG_FLOOR)) : 0; }), peak};
}
