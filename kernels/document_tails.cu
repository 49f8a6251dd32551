// The counts of long documents past their first `cut`, a warp for each piece of that size. It runs before
// document_pass.cu, so that no warp there has a long document to itself.
//
// Piece i is number `part[i]`, from 1, of document `owner[i]`. Its counts by topic go to a row of `tails`
// [pieces, K], in which that document's begin at `tail[d]`.
#include "gamma_row.cuh"
#include "table.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) document_tails(
    long long pieces, const int* __restrict__ owner, const int* __restrict__ part, long long cut,
    const int* __restrict__ tail, float* tails, const long long* __restrict__ indptr, const int* __restrict__ indices,
    const int* __restrict__ data, const int* __restrict__ period, float* shp,
    const float* __restrict__ rte /* or null */, const double* __restrict__ held_totals, float* held_xi, float* xi_rte,
    GammaModel model, TableShape shape, const float* __restrict__ table, const float* __restrict__ peaks,
    long long* sums /* or null */, long long* bins) {
    const int K = model.topics;
    const SweptTable thetas{shp, rte, held_totals, held_xi, xi_rte, K};
    double share = 0, unused = 0;
    for (long long i = warp_in_grid(); i < pieces; i += warps_in_grid()) {
        const long long d = owner[i], begin = indptr[d] + part[i] * cut;
        const long long end = begin + cut < indptr[d + 1] ? begin + cut : indptr[d + 1];
        const Weights e = relative_exp(thetas.read(d, period[d]).mean_log(model, unused), K);
        const Row counts = allocate(e, period[d], begin, end, indices, data, shape, table, peaks, sums, share);
        store(tails + (long long)(tail[d] + part[i] - 1) * K, K, counts);
    }
    add_bound(bins, share);
}
