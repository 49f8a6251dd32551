"""A GPU fit of any size whose kernels are skipped. The CPU supplies, off the clock, the results that the host reads.

Works with the first release too, so that benchmarks can compare the host's share.
"""

import importlib.util

from tests.emulator.driver import Driver


def skipping_driver():
    driver = Driver(runs_kernels=False)
    from tpf_fast.backends import devices

    def cpu():
        return devices.CpuBackend(devices.Pool(2))

    def cooccurrence(backend, *arguments, real=devices.CudaBackend.cooccurrence):
        real(backend, *arguments)
        with driver.off_the_clock():
            return cpu().cooccurrence(*arguments)

    devices.check_against, devices.remember_pass = (lambda *arguments: None,) * 2
    devices.CudaBackend.cooccurrence = cooccurrence
    if importlib.util.find_spec("tpf_fast.solvers.consensus"):
        from tpf_fast.solvers import static

        def factorise(backend, *arguments, real=static.factorise):
            theta, beta = real(backend, *arguments)
            with driver.off_the_clock():
                return theta, real(cpu(), *arguments)[1] if isinstance(backend, devices.CudaBackend) else beta

        static.factorise = factorise
    return driver
