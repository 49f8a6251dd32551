// A sweep's view of the terms: B = exp(E h - peak), [periods * V, width], and the running sums of the
// responsibilities r e B, [periods * V, pitch], with r = y / (e . B). Single responsibilities are never stored.
//
// A group of LANES lanes takes a count, so a warp has GROUPS of them under way. A lane holds the topics
// member(), member() + LANES, ..., which lie side by side in B, to be read as float4. The sums keep the topics'
// order, so that each of a group's atomics falls into as few sectors as it can.
#include "exact.cuh"

constexpr int LANES = SLOTS < 4 ? 8 * SLOTS : WARP, GROUPS = WARP / LANES, VALUES = SLOTS * GROUPS;

struct TableShape {
    long long terms;
    int topics;
    int pitch;
    int width;
    float unit;  // of the sums
    int first;  // the period of the first rows
};

// Whether a row is needed. `used` [T, V / 8] has a bit for each term that a period has. Idle lanes read term 0.
INLINE bool is_used(const unsigned char* used, TableShape shape, int t, int v) {
    return !used || v == 0 || used[t * ((shape.terms + 7) / 8) + v / 8] >> (7 - v % 8) & 1;
}

INLINE int group() { return lane() / LANES; }
INLINE int member() { return lane() % LANES; }

// Where topic k lies in a row of B.
INLINE int place(int k) { return k / (4 * LANES) * (4 * LANES) + k % LANES * 4 + k / LANES % 4; }

// A value for each topic, in every group.
struct Part {
    float value[VALUES];
};

template <class Function>
INLINE void each_value(Function function) {
#pragma unroll
    for (int j = 0; j < VALUES; ++j) function(j);
}

INLINE Part to_groups(Row x) {
    Part part;
    each_value([&](int j) {
        part.value[j] = GROUPS == 1 ? x.slot[j] : __shfl_sync(ALL_LANES, x.slot[j / GROUPS], j % GROUPS * LANES + member());
    });
    return part;
}

INLINE Row sum_over_groups(Part part) {
    Row row = splat(0);
    each_value([&](int j) {
        float x = part.value[j];
#pragma unroll
        for (int distance = LANES; distance < WARP; distance *= 2) x += __shfl_xor_sync(ALL_LANES, x, distance);
        if (j % GROUPS == group()) row.slot[j / GROUPS] = x;
    });
    return row;
}

// `quads` points at this lane's first float4 of a row.
INLINE Part load_part(const float4* __restrict__ quads, int width) {
    Part part;
#pragma unroll
    for (int i = 0; i < VALUES / 4; ++i) {
        const float4 x = i == 0 || 4 * LANES * i < width ? quads[LANES * i] : float4{0, 0, 0, 0};
        part.value[4 * i] = x.x, part.value[4 * i + 1] = x.y, part.value[4 * i + 2] = x.z, part.value[4 * i + 3] = x.w;
    }
    return part;
}

INLINE float group_dot(Part x, Part y) {
    float sum = 0;
    each_value([&](int j) { sum += x.value[j] * y.value[j]; });
#pragma unroll
    for (int distance = LANES / 2; distance > 0; distance /= 2) sum += __shfl_xor_sync(ALL_LANES, sum, distance);
    return sum;
}

// Share out some of a document's counts and return them by topic. Adds this lane's part of sum y log(e . B) to
// `bound` and, unless they are null, the responsibilities to `sums`.
INLINE Row allocate(Weights weights, int t, long long begin, long long end, const int* indices, const int* data,
                    TableShape shape, const float* table, const float* peaks, long long* sums, double& bound) {
    const long long first_row = (t - shape.first) * shape.terms;
    const float4* quads = reinterpret_cast<const float4*>(table + first_row * shape.width) + member();
    const int written = sums ? shape.topics - member() : 0, entry = member() * GROUPS + group();
    const Part e = to_groups(weights.values);
    Part weighted{};
    for (long long first = begin; first < end; first += WARP) {  // each lane reads a count, which its group will take
        const int size = end - first < WARP ? int(end - first) : WARP;
        const int own_v = entry < size ? indices[first + entry] : 0;
        const float own_y = entry < size ? float(data[first + entry]) : 0;
        float own_rate = 1;
        for (int step = 0; step * GROUPS < size; ++step) {
            const int v = __shfl_sync(ALL_LANES, own_v, group() * LANES + step);
            const float y = __shfl_sync(ALL_LANES, own_y, group() * LANES + step);
            const Part b = load_part(quads + (long long)v * (shape.width / 4), shape.width);
            const float rate = group_dot(e, b), r = divide(y, rate);
            if (member() == step) own_rate = rate;
            const long long row = (first_row + v) * shape.pitch + member();
            const int limit = y > 0 ? written : 0;
            each_value([&](int j) {
                const float weight = r * b.value[j];
                weighted.value[j] += weight;
                if (j * LANES < limit) add_words(sums + row + j * LANES, weight * e.value[j], shape.unit);
            });
        }
        bound += own_y * (logf(own_rate) + weights.peak + peaks[first_row + own_v]);
    }
    return weights.values * sum_over_groups(weighted);
}
