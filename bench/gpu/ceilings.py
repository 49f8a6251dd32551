"""What a card can do at best: copy, multiply and add, add atomically, cross the bus, and start a kernel."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bench.common import side_by_side, stopwatch
from tpf_fast.engine.cuda.bus import pinned
from tpf_fast.engine.cuda.gpu import Gpu
from tpf_fast.engine.cuda.source import OPTIONS, THREADS

_CHAINS = 8
_PROBES = {
    "multiply_add": """
        float x[CHAINS], sum = 0;
        for (int c = 0; c < CHAINS; ++c) x[c] = values[i] + c;
        for (int turn = 0; turn < turns; ++turn)
            for (int c = 0; c < CHAINS; ++c) x[c] = fmaf(x[c], 0.999f, 0.5f);
        for (int c = 0; c < CHAINS; ++c) sum += x[c];
        values[i] = sum;""",
    # As in the document pass, a warp adds to a row of neighbours, and the rows are scattered.
    "add_atomically": """
        for (unsigned turn = 0; turn < turns; ++turn)
            atomicAdd(reinterpret_cast<unsigned long long*>(values) +
                      (i / 32 + turn * 7919u) % (gridDim.x * THREADS / 32) * 32 + i % 32, 1ull);""",
}


def with_events(gpu: Gpu, task: Callable[[], object]) -> float:
    """The device's seconds for the work that `task` queues."""
    before, after = gpu.cupy.cuda.Event(), gpu.cupy.cuda.Event()
    before.record()
    task()
    after.record()
    after.synchronize()
    return float(gpu.cupy.cuda.get_elapsed_time(before, after)) / 1e3


def _median(gpu: Gpu, task: Callable[[], object]) -> float:
    return side_by_side({"task": task}, 7, partial(with_events, gpu))["task"]


def _probe(gpu: Gpu, name: str, blocks: int, turns: int) -> Callable[[], object]:
    source = f"""#define SLOTS 1
        constexpr unsigned THREADS = {THREADS}, CHAINS = {_CHAINS};
        extern "C" __global__ void {name}(float* values, int turns) {{
            const unsigned i = blockIdx.x * THREADS + threadIdx.x;{_PROBES[name]}
        }}"""
    values = gpu.upload(np.random.default_rng(0).random(2 * blocks * THREADS))
    return partial(gpu.cupy.RawKernel(source, name, options=OPTIONS), (blocks,), (THREADS,), (values, np.int32(turns)))


def bandwidth(gpu: Gpu, tiny: bool) -> float:
    """Bytes read and written in a second, by a copy that no cache holds."""
    values = np.random.default_rng(0).random(2**10 if tiny else 2**28, np.float32)
    source, target = gpu.upload(values), gpu.zeros(len(values))
    return 2 * values.nbytes / _median(gpu, partial(target.data.copy_from_device_async, source.data, values.nbytes))


def _bus(gpu: Gpu, size: int) -> dict[str, float]:
    """From pinned memory, which is the limit, and as a fit's arrays travel."""
    pageable, fixed, target = np.ones(size, np.float32), pinned(gpu.cupy, size, np.float32), gpu.zeros(size)
    fixed[:] = pageable

    def waited_for(task: Callable[[], object]) -> float:
        return stopwatch(lambda: (task(), gpu.device.synchronize()))

    tasks: dict[str, Callable[[], object]] = {
        "up from pinned memory, GB/s": partial(target.set, fixed),
        "down to pinned memory, GB/s": partial(target.get, out=fixed),
        "up through our buffers, GB/s": partial(gpu.write, target, pageable),
        "down through our buffers, GB/s": partial(gpu.read, target),
    }
    return {name: pageable.nbytes / seconds / 1e9 for name, seconds in side_by_side(tasks, 5, waited_for).items()}


def all_ceilings(gpu: Gpu, tiny: bool) -> dict[str, object]:
    cuda, turns, launches = gpu.cupy.cuda, 2 if tiny else 4096, 2 if tiny else 1000
    card = {
        "card": cuda.runtime.getDeviceProperties(gpu.ordinal)["name"].decode(),
        "driver": cuda.runtime.driverGetVersion(),
        "CuPy": gpu.cupy.__version__,
    }
    with gpu.device:
        steps = gpu.blocks * THREADS * turns
        arithmetic, atomics = (_median(gpu, _probe(gpu, name, gpu.blocks, turns)) for name in _PROBES)
        idle = _probe(gpu, "multiply_add", 1, 0)
        rates = {
            "memory, GB/s": bandwidth(gpu, tiny) / 1e9,
            "float32, GFLOP/s": 2 * _CHAINS * steps / arithmetic / 1e9,
            "atomic additions, billions/s": steps / atomics / 1e9,
            "a launch, microseconds": 1e6 * _median(gpu, lambda: [idle() for _ in range(launches)]) / launches,
        }
        return card | rates | _bus(gpu, 2**10 if tiny else 2**26)
