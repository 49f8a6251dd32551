// The pairs of topic and term without a path, a warp for each term; the twin of engine/cpu/used_paths.py.
// If there is an `exposure` [periods, K], their `levels` take a Newton step, and those that now deserve a path get
// WAITING in `slots`. levels, words, slots: [terms, K].
//
// The totals in `bins` [3, K] get each topic's E exp(h) of these pairs, the number that wait, and their words.
// The bound there gets the squares of their distances from the prior's mean.
#include "exact.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) step_levels(
    long long terms, int K, float* __restrict__ levels, const float* __restrict__ words, int* __restrict__ slots,
    int periods, const double* __restrict__ exposure /* or null */, float mu_mean, float mu_precision, float least,
    long long* bins) {
    const auto mean_exp = [](float level) { return expf(fminf(level + 0.5f * LEVEL_VAR, MAX_LOG_MEAN)); };
    Row in_all = splat(0), means = splat(0), waiting = splat(0), waiting_words = splat(0);
    for (int t = 0; exposure && t < periods; ++t) in_all = in_all + load(exposure + t * K, K);
    double squares = 0;
    for (long long v = warp_in_grid(); v < terms; v += warps_in_grid()) {
        const Row own = load(words + v * K, K);
        const float enough = least + fminf(total(own) / K, SURELY * least);
        each_slot([&](int s) {
            const long long pair = v * K + topic(s);
            if (topic(s) >= K || slots[pair] >= 0) return;
            const float c = own.slot[s];
            float level = levels[pair];
            if (exposure) {
                const float expected = mean_exp(level) * in_all.slot[s];
                const float slope = c - expected - mu_precision * (level - mu_mean);
                level += fminf(slope / (fmaxf(expected, 0.5f * (expected + c)) + mu_precision), MAX_LOC_RISE);
                levels[pair] = level;
                slots[pair] = c >= enough ? WAITING : -1;
                if (c >= enough) waiting.slot[s] += 1, waiting_words.slot[s] += c;
            }
            means.slot[s] += mean_exp(level);
            squares += (level - mu_mean) * (level - mu_mean);
        });
    }
    add_totals(bins, 0, K, means);
    add_totals(bins, 1, K, waiting);
    add_totals(bins, 2, K, waiting_words);
    add_bound(bins, squares);
}
