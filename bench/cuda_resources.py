"""Compile every CUDA kernel, in every specialisation, as CuPy does; print registers and spills. Needs no GPU.

Fails if a kernel for up to 32 topics spills.
"""

import io
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from unittest import mock

from cupy.cuda import compiler

from tpf_fast.backends.cuda.source import OPTIONS, WARP, source, specialisations

ARCHITECTURES = ("70", "72", "75", "80", "86", "87", "89", "90")
_ADDED_BY_RAW_KERNEL = ("-ftz=true",)


def resources(kernel: str, slots: int, architecture: str) -> tuple[int, int]:
    """Registers a thread, and bytes spilled."""
    log, options = io.StringIO(), (*OPTIONS, *_ADDED_BY_RAW_KERNEL, "--ptxas-options=-v")
    uncached = compiler._get_arch_for_options_for_nvrtc.__wrapped__  # CuPy's cache asks the driver for its device
    with mock.patch.object(compiler, "_get_arch_for_options_for_nvrtc", uncached):
        compiler.compile_using_nvrtc(source(kernel, slots), options, architecture, log_stream=log)
    said = log.getvalue()
    if "warning #" in said:  # about our code, rather than about an old architecture
        raise RuntimeError(said)
    return int(re.findall(r"Used (\d+) registers", said)[0]), sum(
        map(int, re.findall(r"(\d+) bytes spill stores", said))
    )


def main() -> None:
    print(f"| Kernel | K up to | {' | '.join(f'sm_{name}' for name in ARCHITECTURES)} |")
    spills = False
    with ProcessPoolExecutor() as pool:
        for kernel, slots in specialisations():
            row = [job.result() for job in [pool.submit(resources, kernel, slots, name) for name in ARCHITECTURES]]
            spills |= slots == 1 and any(spilled for _, spilled in row)
            cells = (f"{registers} + {spilled} B" if spilled else str(registers) for registers, spilled in row)
            print(f"| {kernel} | {slots * WARP} | {' | '.join(cells)} |", flush=True)
    if spills:
        sys.exit("a kernel for up to 32 topics spills registers")


if __name__ == "__main__":
    main()
