// The start's short fits, all in one grid; engine/short_fits.py has the equations.
// table: W, [runs, terms, K]; sums: like it, in whole units; words: the sums of W over the terms, [runs, K].
#include "exact.cuh"

struct Runs {
    long long terms;
    int runs;
    int topics;
};

// Set every row of W to `row(run, v)`, and add the rows of each run to its totals. A warp takes TERMS_A_WARP at a time.
template <class Function>
INLINE void set_table(Runs shape, float* table, long long* bins, Function row) {
    const long long pieces = (shape.terms + TERMS_A_WARP - 1) / TERMS_A_WARP;
    for (long long piece = warp_in_grid(); piece < shape.runs * pieces; piece += warps_in_grid()) {
        const long long run = piece / pieces, first = piece % pieces * TERMS_A_WARP;
        Row in_all = splat(0);
        for (long long v = first; v < first + TERMS_A_WARP && v < shape.terms; ++v) {
            const Row own = row(run, v);
            store(table + (run * shape.terms + v) * shape.topics, shape.topics, own);
            in_all = in_all + own;
        }
        add_totals(bins, run, shape.topics, in_all);
    }
}
