"""A strict stand-in for the part of CuPy that the product uses.

Work on a stream is queued, and runs only when something waits for it. In the "reversed" order, other
streams than the default one run as early as they can instead. Either way a missing wait gives wrong data.
"""

import ctypes
import subprocess
import threading
import time
import weakref
from collections import deque
from types import SimpleNamespace

import numpy as np

from tests.emulator.compiler import library

__version__ = "stand-in"
ORDERS = ("forward", "reversed", "shuffled")


class Machine:
    """What tests may set, and what they may count."""

    def __init__(self, checks="none", order="forward", processors=1):
        self.checks, self.order, self.processors = checks, order, processors
        self.devices, self.status, self.memory = 2, 0, 2**33
        self.driver, self.capability = 12090, "75"
        self.edit = lambda code: code
        self.used = self.peak = self.downloads = self.bytes_up = self.bytes_down = self.uploads = self.side_copies = 0
        self.launched = set()


machine = Machine()
_thread = threading.local()
_pinned = weakref.WeakSet()


class CUDARuntimeError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"CUDA error {status}")
        self.status = status


class CUDADriverError(RuntimeError):
    def __init__(self, status):
        super().__init__(f"CUDA driver error {status}")
        self.status = status


class NVRTCError(RuntimeError):
    pass


class CompileException(Exception):
    pass


class OutOfMemoryError(MemoryError):
    pass


class Stream:
    def __init__(self, *, non_blocking=False):
        assert non_blocking, "a blocking stream would not overlap with the default one"
        self._queue, self._queued, self._done = deque(), 0, 0

    def _add(self, work, after=None):
        self._queue.append((work, after))
        self._queued += 1
        if machine.order == "reversed" and self is not get_current_stream():
            self._run(self._queued)

    def _run(self, count):
        while self._done < count:
            work, after = self._queue.popleft()
            self._done += 1
            if after:
                after[0]._run(after[1])
            work()

    def wait_event(self, event):
        self._add(lambda: None, event._mark)


def get_current_stream():
    if not hasattr(_thread, "stream"):
        _thread.stream = Stream(non_blocking=True)
    return _thread.stream


class Event:
    def __init__(self, *, disable_timing=False):
        self._mark = self._time = None

    def record(self, stream=None):
        stream = stream or get_current_stream()
        stream._add(lambda: setattr(self, "_time", time.perf_counter()))
        self._mark = stream, stream._queued

    def synchronize(self):
        if self._mark:
            self._mark[0]._run(self._mark[1])


def get_elapsed_time(start_event, end_event):
    return 1e3 * (end_event._time - start_event._time)


def getDevice():
    return getattr(_thread, "devices", (0,))[-1]


def getDeviceCount():
    if machine.status:
        raise CUDARuntimeError(machine.status)
    return machine.devices


def getDeviceProperties(device):
    return {"name": b"An emulated GPU"}


def driverGetVersion():
    return machine.driver


def getVersion():
    return 12, 9


def getSupportedArchs():
    return 50, 75, 121


def memGetInfo():
    return machine.memory - machine.used, machine.memory


class Device:
    def __init__(self, device=None):
        self.id, self.attributes = device, {"MultiProcessorCount": machine.processors}
        self.compute_capability = machine.capability

    def __enter__(self):
        _thread.devices = (*getattr(_thread, "devices", (0,)), self.id)
        return self

    def __exit__(self, *args):
        _thread.devices = _thread.devices[:-1]

    def synchronize(self):
        get_current_stream()._run(get_current_stream()._queued)


class MemoryPointer:
    def __init__(self, values):
        assert values.flags.c_contiguous
        self._bytes = values.reshape(-1).view(np.uint8)

    def memset_async(self, value, size):
        assert size <= len(self._bytes)
        get_current_stream()._add(lambda: self._bytes[:size].fill(value))

    def copy_from_device_async(self, src, size):
        assert size <= min(len(self._bytes), len(src._bytes))
        get_current_stream()._add(lambda: np.copyto(self._bytes[:size], src._bytes[:size]))


class ndarray:
    def __init__(self, values, device):
        self._values, self.device = values, device
        for name in ("shape", "dtype", "size", "nbytes", "strides", "flags"):
            setattr(self, name, getattr(values, name))

    @property
    def data(self):
        return MemoryPointer(self._values)

    def __array__(self, *args, **kwargs):
        raise TypeError("a device array does not convert to NumPy implicitly")

    def __getitem__(self, index):
        if not isinstance(index, int | slice):
            raise TypeError("only basic indexing is free on a device")
        return ndarray(self._values[index], self.device)

    def ravel(self):
        assert self.flags.c_contiguous, "this would copy"
        return ndarray(self._values.ravel(), self.device)

    def get(self, *, out=None):
        machine.downloads += 1
        machine.bytes_down += self.nbytes
        self.device.synchronize()
        if out is None:
            return self._values.copy()
        assert (out.shape, out.dtype, out.flags.c_contiguous) == (self.shape, self.dtype, True)
        out[...] = self._values
        return out

    def set(self, arr, stream=None):
        if not isinstance(arr, np.ndarray) or arr.dtype != self.dtype or arr.shape != self.shape:
            raise TypeError("set needs a NumPy array of the same dtype and shape")
        if not self.flags.c_contiguous:
            raise RuntimeError("cannot set a non-contiguous array")
        pinned = any(np.shares_memory(arr, np.frombuffer(buffer, np.uint8)) for buffer in _pinned)
        assert pinned or stream is None, "only a copy from pinned memory overlaps with kernels"
        machine.uploads += 1
        machine.bytes_up += self.nbytes
        machine.side_copies += stream not in (None, get_current_stream())
        (stream or get_current_stream())._add(lambda: np.copyto(self._values, arr))


def _allocate(shape, dtype):
    values, owner = np.empty(shape, dtype), machine
    if owner.used + values.nbytes > owner.memory:
        raise OutOfMemoryError("out of device memory")
    values.reshape(-1).view(np.uint8).fill(0xFF)
    owner.used += values.nbytes
    owner.peak = max(owner.peak, owner.used)
    weakref.finalize(values, lambda size=values.nbytes: setattr(owner, "used", owner.used - size))
    return ndarray(values, Device(getDevice()))


def zeros(shape, dtype=float):
    array = _allocate(shape, dtype)
    array.data.memset_async(0, array.nbytes)
    return array


class _Pinned(bytearray):
    __hash__, __eq__ = object.__hash__, object.__eq__


def alloc_pinned_memory(size):
    _pinned.add(buffer := _Pinned(size))
    return buffer


class MemoryPool:
    def free_all_blocks(self):
        pass

    def get_limit(self):
        return 0


def get_default_memory_pool():
    return MemoryPool()


def get_default_pinned_memory_pool():
    return MemoryPool()


def _bytes_of(argument):
    """As CuPy passes it: Python's numbers in 64 bits, NumPy's as they are, a host array of size 1 by value."""
    if isinstance(argument, ndarray):
        assert argument.device.id == getDevice()
        return np.uint64(argument._values.ctypes.data).tobytes()
    if isinstance(argument, int | float | np.generic | np.ndarray) and np.size(argument) == 1:
        return np.asarray(argument).tobytes()
    raise TypeError(f"unsupported kernel argument {type(argument)}")


class RawKernel:
    def __init__(self, code, name, options=()):
        self._code, self._name = code, name

    def compile(self):
        try:
            library(machine.edit(self._code), self._name, machine.checks)
        except subprocess.CalledProcessError as error:
            raise CompileException(str(error)) from None

    def __call__(self, grid, block, args, *, shared_mem=0):
        (blocks,), (threads,) = grid, block
        if not (type(blocks) is int and 0 < blocks < 2**31 and 0 < threads <= 1024 and shared_mem <= 47 * 1024):
            raise CUDARuntimeError(9)
        kernel, order = library(machine.edit(self._code), self._name, machine.checks), ORDERS.index(machine.order)
        values = [ctypes.create_string_buffer(raw, len(raw)) for raw in map(_bytes_of, args)]
        machine.launched.add((self._name, int(self._code.split()[2])))  # its first line defines SLOTS

        def work(keep_alive=args):
            pointers = (ctypes.c_void_p * len(values))(*map(ctypes.addressof, values))
            sizes = (ctypes.c_int * len(values))(*map(len, values))
            if error := kernel.launch(pointers, sizes, len(values), blocks, threads, shared_mem, order):
                raise RuntimeError(f"{self._name}: {error.decode()}")

        get_current_stream()._add(work)


cuda = SimpleNamespace(
    **{item.__name__: item for item in (Device, Event, MemoryPointer, MemoryPool, Stream)},
    alloc_pinned_memory=alloc_pinned_memory,
    get_current_stream=get_current_stream,
    get_elapsed_time=get_elapsed_time,
    compiler=SimpleNamespace(CompileException=CompileException),
    driver=SimpleNamespace(CUDADriverError=CUDADriverError),
    memory=SimpleNamespace(OutOfMemoryError=OutOfMemoryError),
    nvrtc=SimpleNamespace(NVRTCError=NVRTCError, getVersion=getVersion, getSupportedArchs=getSupportedArchs),
    runtime=SimpleNamespace(
        **{
            x.__name__: x
            for x in (CUDARuntimeError, driverGetVersion, getDevice, getDeviceCount, getDeviceProperties, memGetInfo)
        }
    ),
)
