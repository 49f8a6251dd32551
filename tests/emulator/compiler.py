"""Builds a kernel's CUDA source with g++. Libraries are kept in build/, under a hash of all that went in."""

import ctypes
import hashlib
import os
import subprocess
import threading
from functools import cache
from pathlib import Path

HERE = Path(__file__).parent
_COMMON = (
    "-std=c++17 -O1 -fPIC -fvisibility=hidden -fno-gnu-unique -fno-exceptions -U_FORTIFY_SOURCE -fcf-protection=none -w"
)
CHECKS = {
    "none": "",
    "memory": "-fsanitize=address,undefined -fno-sanitize-recover=all",
    "races": "-fsanitize=thread --param=tsan-instrument-func-entry-exit=0",
}


@cache
def library(code, name, checks):
    text = f'#include "cuda.h"\n{code}\nEXPORT({name})\n'
    headers = "".join(path.read_text() for path in sorted(HERE.glob("*.h")))
    flags = f"{_COMMON} {CHECKS[checks]}"
    path = HERE / "build" / f"{name}-{hashlib.sha256((text + headers + flags).encode()).hexdigest()[:16]}.so"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        compiled, linked = (path.with_suffix(f".{os.getpid()}.{threading.get_ident()}.{kind}") for kind in ("o", "tmp"))
        command = ["g++", *flags.split(), "-I", HERE, "-x", "c++", "-c", "-", "-o", compiled]
        subprocess.run(command, input=text, text=True, check=True, env=os.environ | {"LD_PRELOAD": ""})
        runtime = CHECKS[checks].split() if checks == "memory" else []
        subprocess.run(["g++", "-shared", "-Wl,-z,now,-Bsymbolic", *runtime, compiled, "-o", linked], check=True)
        compiled.unlink()
        linked.replace(path)
    loaded = ctypes.PyDLL(str(path))  # keeps the GIL, as the emulator's state is global
    loaded.launch.restype = ctypes.c_char_p
    return loaded


def sanitiser_environment():
    """What a process needs in order to load libraries with the checks for memory."""
    paths = [
        subprocess.run(["g++", f"-print-file-name={name}"], capture_output=True, text=True, check=True).stdout.strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    return {"LD_PRELOAD": " ".join(paths), "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0"}
