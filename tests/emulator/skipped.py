"""A GPU fit of any size whose kernels are skipped. The CPU supplies, off the clock, the results that the host reads.

No path grows in such a fit, as no sweep fills the counts.
"""

import ctypes

import numpy as np

from tests.emulator.driver import Driver
from tpf_fast.engine import devices, static_terms
from tpf_fast.engine.cpu.backend import CpuBackend
from tpf_fast.engine.cuda.backend import CudaBackend, CudaProducts
from tpf_fast.engine.cuda.sample import CudaSample
from tpf_fast.engine.start import guess
from tpf_fast.runtime.threads import ThreadPool


def skipping_driver():
    driver, cpu = Driver(runs_kernels=False), CpuBackend(ThreadPool(2))

    def seen(x):
        """The simulated device's memory is the host's, so nothing has to cross the bus."""
        if not isinstance(x, driver.cupy.ndarray):
            return x
        return np.frombuffer((ctypes.c_char * x.nbytes).from_address(x.data.ptr), x.dtype).reshape(x.shape)

    def follow(owner, name, supply):
        real = getattr(owner, name)

        def function(*arguments):
            result = real(*arguments)
            with driver.off_the_clock():
                supply(result, *map(seen, arguments))
            return result

        setattr(owner, name, function)

    def short_fits(result, sample, points, fits):
        for run, topics in enumerate(sample.twin.short_fits(points, fits)):
            result[0][run], seen(result[1])[run] = topics

    def static_fit(result, backend, *arguments):
        if isinstance(backend, CpuBackend):  # which has taken over
            return
        own = static_terms.factorise(cpu, *arguments)[1].download()
        for target, values in zip(result[1]._beta.values(), (own.shp, own.rte, own.rate_rte), strict=True):
            seen(target)[...] = values

    devices.check_once = lambda *arguments: None
    for name in ("times", "inner", "overlaps", "mixed"):
        twin = getattr(cpu.products, name)
        follow(CudaProducts, name, lambda result, _, *given, twin=twin: np.copyto(seen(result), twin(*given)))
    follow(CudaBackend, "sample", lambda result, _, *given: setattr(result, "twin", cpu.sample(*given)))
    follow(CudaSample, "cooccurrence", lambda result, own, x: np.copyto(seen(result), own.twin.cooccurrence(x)))
    follow(CudaSample, "_run", short_fits)
    follow(guess, "factorise", static_fit)
    return driver
