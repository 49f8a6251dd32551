"""Compile every CUDA kernel, in every specialisation, as CuPy does, and print the compiler's counts. Needs no GPU.

Arguments name other architectures, such as 100 for sm_100. Fails if a kernel for up to 32 topics spills.
"""

import io
import re
import struct
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple
from unittest import mock

from cupy.cuda import compiler

from tpf_fast.engine.cuda.source import OPTIONS, WARP, source, specialisations

ARCHITECTURES = ("70", "72", "75", "80", "86", "87", "89", "90")
_ADDED_BY_RAW_KERNEL = ("-ftz=true",)
_EXECUTABLE = 4  # a flag of an ELF section


class Resources(NamedTuple):
    registers: int  # a thread
    spilled: int  # bytes
    shared: int  # static bytes a block
    instructions: int  # in the machine code, not as executed


def _instructions(cubin: bytes) -> int:
    """A cubin is a 64-bit ELF file. From sm_70 on, an instruction takes 16 bytes."""
    table, _, _, _, _, entry, count = struct.unpack_from("<QI5H", cubin, 40)
    sections = (struct.unpack_from("<8xQ16xQ", cubin, table + i * entry) for i in range(count))
    return int(sum(size for flags, size in sections if flags & _EXECUTABLE)) // 16


def resources(kernel: str, slots: int, architecture: str) -> Resources:
    log, options = io.StringIO(), (*OPTIONS, *_ADDED_BY_RAW_KERNEL, "--ptxas-options=-v")
    uncached = compiler._get_arch_for_options_for_nvrtc.__wrapped__  # CuPy's cache asks the driver for its device
    with mock.patch.object(compiler, "_get_arch_for_options_for_nvrtc", uncached):
        cubin, _ = compiler.compile_using_nvrtc(source(kernel, slots), options, architecture, log_stream=log)
    said = log.getvalue()
    if "warning #" in said:  # about our code, rather than about an old architecture
        raise RuntimeError(said)
    spilled, shared = (sum(map(int, re.findall(rf"(\d+) bytes {what}", said))) for what in ("spill stores", "smem"))
    return Resources(int(re.findall(r"Used (\d+) registers", said)[0]), spilled, shared, _instructions(cubin))


def main() -> None:
    architectures = sys.argv[1:] or ARCHITECTURES
    print(f"| Kernel | K up to | {' | '.join(f'sm_{name}' for name in architectures)} | Shared bytes | Instructions |")
    spills = False
    with ProcessPoolExecutor() as pool:
        for kernel, slots in specialisations():
            row = [job.result() for job in [pool.submit(resources, kernel, slots, name) for name in architectures]]
            spills |= slots == 1 and any(own.spilled for own in row)
            cells = (f"{own.registers} + {own.spilled} B" if own.spilled else str(own.registers) for own in row)
            most = f"{max(own.shared for own in row)} | {max(own.instructions for own in row)}"
            print(f"| {kernel} | {slots * WARP} | {' | '.join(cells)} | {most} |", flush=True)
    if spills:
        sys.exit("a kernel for up to 32 topics spills registers")


if __name__ == "__main__":
    main()
