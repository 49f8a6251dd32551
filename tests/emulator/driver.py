"""A simulated CUDA driver under the real CuPy, whose pools, argument packing and NVRTC then run as they do on a GPU.

Device memory is host memory, and the emulator executes the kernels. Every call is synchronous, so this says nothing
of the order of streams; the stand-in for CuPy does. It must be installed before CuPy is imported, and for good.
"""

import ctypes
import os
import re
import sys
import threading
import time
from collections import Counter
from contextlib import contextmanager

from cupy_backends.cuda.api import driver, runtime

from tests.emulator.compiler import HERE, library

_ATTRIBUTES = {16: 1, 75: 7, 76: 5}  # one multiprocessor, and compute capability 7.5
_OUT_OF_MEMORY, _ALIGNMENT = 2, 512
_C_TYPES = {"void": None, "int": ctypes.c_int, "unsigned int": ctypes.c_uint, "size_t": ctypes.c_size_t}
_IDLE = (
    "_ensure_context deviceSynchronize eventDestroy eventRecord eventSynchronize setDevice "
    "streamDestroy streamSynchronize streamWaitEvent"
)


def _c_function(name, result, *arguments):
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


_capsule_name = _c_function("PyCapsule_GetName", ctypes.c_char_p, ctypes.py_object)
_new_capsule = _c_function("PyCapsule_New", ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
_allocate = _c_function("aligned_alloc", ctypes.c_void_p, ctypes.c_size_t, ctypes.c_size_t)
_free = _c_function("free", None, ctypes.c_void_p)


def _c_type(declared):
    if "PyObject" in declared or "__pyx_obj" in declared:
        return ctypes.py_object
    return _C_TYPES.get(declared.removesuffix("__pyx_skip_dispatch").strip(), ctypes.c_ssize_t)


class _Memory(dict):
    """The sizes of the live blocks, by address."""

    def allocate(self, size, *_):
        self[address := _allocate(_ALIGNMENT, size + -size % _ALIGNMENT)] = size
        return address

    def free(self, address, *_):
        del self[address]
        _free(address)

    def holds(self, address):
        return any(start <= address < start + size for start, size in self.items())

    @property
    def bytes(self):
        return sum(self.values())


class Driver:
    """`seconds` is the time spent in place of the device and the bus. `cupy` is the real module."""

    def __init__(self, runs_kernels=True):
        assert "cupy" not in sys.modules, "CuPy binds the driver's functions when it is imported"
        self.runs_kernels, self.capacity, self.seconds, self.counts = runs_kernels, 2**34, 0.0, Counter()
        self.device, self.pinned = _Memory(), _Memory()
        self._sources, self._kernels, self._kept = [None], [None], []
        self._compiling = threading.local()
        os.environ.setdefault("CUPY_CACHE_DIR", str(HERE / "build" / "cupy"))
        for module, functions in ((runtime, self._runtime()), (driver, self._driver())):
            for name, function in functions.items():
                self._replace(module, name, function)
        self._adapt_cupy()

    def _runtime(self):
        def attributes(address, *_):
            return runtime.PointerAttributes(0, address, address, int(self.pinned.holds(address)))

        constants = {"getDevice": 0, "getDeviceCount": 1, "driverGetVersion": 12090, "eventQuery": 0}
        constants |= {"streamIsCapturing": 0, "streamCreateWithFlags": 7, "streamCreateWithPriority": 7}
        constants |= {"eventCreateWithFlags": 8} | dict.fromkeys(_IDLE.split())
        return {name: lambda *_, value=value: value for name, value in constants.items()} | {
            "deviceGetAttribute": lambda attribute, *_: _ATTRIBUTES.get(attribute, 0),
            "memGetInfo": lambda *_: (self.capacity - self.device.bytes, self.capacity),
            "pointerGetAttributes": attributes,
            "pointerGetMemoryType": lambda address, *_: int(self.pinned.holds(address)),
            "malloc": self.device.allocate,
            "free": self.off_the_clock()(self.device.free),
            "hostAlloc": self.pinned.allocate,
            "freeHost": self.pinned.free,
            **dict.fromkeys(("memcpy", "memcpyAsync"), self.off_the_clock()(self._copy)),
            **dict.fromkeys(("memset", "memsetAsync"), self.off_the_clock()(self._set)),
        }

    def _driver(self):
        return {
            "moduleLoadData": lambda *_: self._sources.index(self._compiling.source),
            "moduleUnload": lambda *_: None,
            "moduleGetFunction": self._function,
            "launchKernel": self.off_the_clock()(self._launch),
        }

    def _replace(self, module, name, function):
        """For Python's callers, and for Cython's, which take a C pointer from a capsule named by its signature."""
        setattr(module, name, function)
        if capsule := module.__pyx_capi__.get(name):
            signature = _capsule_name(capsule)
            result, listed = re.fullmatch(r"(.*?)\((.*)\)", signature.decode()).groups()
            types = [_c_type(declared) for declared in listed.split(",") if declared != "void"]
            callback = ctypes.PYFUNCTYPE(_c_type(result), *types)(function)
            self._kept += [signature, callback]
            module.__pyx_capi__[name] = _new_capsule(ctypes.cast(callback, ctypes.c_void_p), signature, None)

    def _adapt_cupy(self):
        """A C callback cannot raise, so a full device is reported from the pool's allocator instead."""
        import cupy

        def allocate(size):
            if self.device.bytes + size > self.capacity:
                raise runtime.CUDARuntimeError(_OUT_OF_MEMORY)
            return cupy.cuda.MemoryPointer(cupy.cuda.Memory(size), 0)

        def compile_module(source, *arguments, real=cupy.cuda.compiler._compile_module_with_cache, **options):
            self._sources.append(source)
            self._compiling.source = source
            return real(source, *arguments, **options)

        self.cupy, pool = cupy, cupy.cuda.MemoryPool(allocate)
        cupy.cuda.set_allocator(pool.malloc)
        cupy.get_default_memory_pool, cupy.cuda.compiler._compile_module_with_cache = lambda: pool, compile_module

    @contextmanager
    def off_the_clock(self):
        started, before = time.perf_counter(), self.seconds
        try:
            yield
        finally:
            self.seconds = before + time.perf_counter() - started

    def _copy(self, target, source, size, *_):
        way = "within" if self.device.holds(source) and self.device.holds(target) else "down"
        self.counts[f"bytes {way if self.device.holds(source) else 'up'}"] += size
        ctypes.memmove(target, source, size)

    def _set(self, target, value, size, *_):
        ctypes.memset(target, value, size)

    def _function(self, module, name, *_):
        self._kernels.append((self._sources[module], name))
        return len(self._kernels) - 1

    def _launch(self, kernel, blocks, _y, _z, threads, _ty, _tz, shared_bytes, _stream, arguments, *_):
        from tpf_fast.engine.cuda.source import signature

        code, name = self._kernels[kernel]
        self.counts["launches"] += 1
        if self.runs_kernels:
            sizes = [8 if parameter.pointer else parameter.dtype.itemsize for parameter in signature(name)]
            packed = ctypes.c_void_p(arguments), (ctypes.c_int * len(sizes))(*sizes), len(sizes)
            if error := library(code, name, "none").launch(*packed, blocks, threads, shared_bytes, 0):
                print(f"{name}: {error.decode()}", file=sys.stderr, flush=True)
                os._exit(1)
