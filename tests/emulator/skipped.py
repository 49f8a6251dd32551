"""A GPU fit of any size whose kernels are skipped. The CPU supplies, off the clock, the results that the host reads.

Works with the earlier releases too, so that benchmarks can compare the host's share.
"""

import ctypes
import importlib
from pathlib import Path

import numpy as np

import tpf_fast
from tests.emulator.driver import Driver


def module(*names):
    """The one of these that the imported release has. An editable install would supply today's to any release."""
    for name in names:
        if (Path(tpf_fast.__file__).parent / f"{name.replace('.', '/')}.py").exists():
            return importlib.import_module(f"tpf_fast.{name}")
    return None


def skipping_driver():
    driver = Driver(runs_kernels=False)
    devices = module("engine.devices", "core.backends.devices", "backends.devices")
    cpu = devices.CpuBackend((getattr(devices, "ThreadPool", None) or devices.Pool)(2))

    def seen(x):
        """The simulated device's memory is the host's, so nothing has to cross the bus."""
        if not isinstance(x, driver.cupy.ndarray):
            return x
        return np.frombuffer((ctypes.c_char * x.nbytes).from_address(x.data.ptr), x.dtype).reshape(x.shape)

    def shadow(kind, name, twin):
        real = getattr(kind, name)

        def method(self, *arguments):
            result = real(self, *arguments)
            with driver.off_the_clock():
                seen(result)[...] = getattr(twin, name)(*map(seen, arguments))
            return result

        setattr(kind, name, method)

    devices.check_once = devices.check_against = devices.remember_pass = lambda *arguments: None
    shadow(devices.CudaBackend, "cooccurrence", cpu)
    if hasattr(cpu, "products"):
        CudaGammaTerms = module(
            "engine.cuda.static_terms", "core.static.cuda", "backends.cuda.gamma_terms"
        ).CudaGammaTerms
        CudaProducts = module(
            "engine.cuda.backend", "core.backends.cuda.backend", "backends.cuda.products"
        ).CudaProducts
        for name in ("times", "inner", "overlaps"):
            shadow(CudaProducts, name, cpu.products)

        def write_roots(terms, *outputs, real=CudaGammaTerms.write_roots):
            real(terms, *outputs)
            with driver.off_the_clock():
                terms.twin.write_roots(*map(seen, outputs))

        CudaGammaTerms.write_roots = write_roots
    if module("engine.start.consensus", "core.start.consensus", "solvers.consensus"):
        static = module("engine.static_terms", "core.static.terms", "solvers.static")

        def factorise(backend, *arguments, real=static.factorise, **options):
            documents, terms = real(backend, *arguments, **options)
            if not isinstance(backend, devices.CudaBackend):
                return documents, terms
            with driver.off_the_clock():
                own = real(cpu, *map(seen, arguments), **options)[1]
                if not hasattr(own, "write_roots"):
                    return documents, own
                for target, values in zip(terms._beta.values(), ("shp", "rte", "rate_rte"), strict=True):
                    seen(target)[...] = getattr(own.download(), values)
            terms.twin = own
            return documents, terms

        for user in filter(
            None, (static, *(module(f"engine.start.{x}", f"core.start.{x}") for x in ("consensus", "guess")))
        ):
            user.factorise = factorise
    return driver
