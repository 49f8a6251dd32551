// theta before any epoch, a warp for each document: its words spread evenly, at its period's `rates` [T, K].
#include "gamma_row.cuh"

extern "C" __global__ void __launch_bounds__(THREADS) even_documents(
    long long documents, const long long* __restrict__ indptr, const int* __restrict__ data,
    const int* __restrict__ period, const float* __restrict__ rates, GammaModel model, float* shp,
    float* held_xi, float* xi_rte) {
    const int K = model.topics;
    const SweptTable thetas{shp, nullptr, nullptr, held_xi, xi_rte, K};
    for (long long d = warp_in_grid(); d < documents; d += warps_in_grid()) {
        float words = 0;
        for (long long j = indptr[d] + lane(); j < indptr[d + 1]; j += WARP) words += data[j];
        GammaRow theta{splat(model.a_theta + divide(warp_sum(words), K)), load(rates + period[d] * K, K, 1), 0, 0};
        theta.xi_rte = model.b_xi + total(theta.mean(K));
        thetas.write(d, theta);
    }
}
