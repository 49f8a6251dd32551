"""The kernels' source text, and their signatures as read from it."""

import math
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tpf_fast.engine import settings, short_fits
from tpf_fast.engine.paths import layout, store, truncated_normal, used
from tpf_fast.engine.settings import MAX_TOPICS

WARP, THREADS = 32, 128
TILE = 4  # a warp of dot_pairs takes this many vectors of either side
TERMS_A_WARP = 16  # of a short fit's table, between two sums
BINS = 17  # of an exact sum
WAITING = -2  # the slot of a level pair that is due a path
OPTIONS = ("--std=c++17",)

_PACKAGE = Path(__file__).parents[2]
FOLDER = _PACKAGE / "kernels" if (_PACKAGE / "kernels").is_dir() else _PACKAGE.parent / "kernels"  # wheel, or clone

_FROM_LAYOUT = (
    "RANDOM_WALK AR STATIONARY MU_LOC MU_VAR DELTA_LOC DELTA_VAR TAU_RTE MU_MEAN MU_PRECISION "
    "DELTA_MEAN DELTA_VARIANCE MIN_LOG_MEAN MAX_LOC_RISE MAX_VAR_RISE EPSILON FULL_FLOOR"
)
_FROM_SETTINGS = "MAX_LOG_MEAN LOG_FLOOR LEAST_WEIGHT BETA_1 BETA_2"
_CONSTANTS = {name: getattr(layout, name) for name in _FROM_LAYOUT.split()} | {
    "THREADS": THREADS,
    "TILE": TILE,
    "TERMS_A_WARP": TERMS_A_WARP,
    "BINS": BINS,
    "WAITING": WAITING,
    "LEVEL_VAR": store.LEVEL_VAR,
    "SURELY": used.SURELY,
    **{name: getattr(settings, name) for name in _FROM_SETTINGS.split()},
    **{name: getattr(short_fits, name) for name in ("EVEN", "SWEEPS", "A_THETA", "RATE", "SPARE_USES")},
    "SHARE_1": 1 - settings.BETA_1,  # in float32, this subtraction would lose digits
    "SHARE_2": 1 - settings.BETA_2,
    "HALF_LOG_2PI": math.log(2 * math.pi) / 2,
    **{name: getattr(truncated_normal, name) for name in ("KERNEL_DROP", "KERNEL_NODES", "KERNEL_WEIGHTS")},
}
_UNSPECIALISED = (
    "adam_paths batch_counts close_table cooccurrence dot_pairs finish_sums gather_counts gather_rows grow_paths "
    "guess_terms mix_rows narrow newton_paths number_pairs path_sums short_roots times"
)
_SCALARS = {"unsigned char": "u1", "int": "i4", "long long": "i8", "float": "f4", "double": "f8"}
_PARAMETER = re.compile(r"(?:const )?([\w ]+?)(\*?) (?:__restrict__ )?(\w+)( /\* or null \*/)?")


class Parameter(NamedTuple):
    name: str
    dtype: np.dtype  # of a struct, with its padding
    pointer: bool
    optional: bool


class Specialisation(NamedTuple):
    kernel: str
    slots: int


def slots_for(K: int) -> int:
    """How many topics a lane holds: the one thing that kernels are specialised on. A power of two."""
    return 1 << (-(-K // WARP) - 1).bit_length()


def specialisation(kernel: str, K: int) -> Specialisation:
    return Specialisation(kernel, 1 if kernel in _UNSPECIALISED.split() else slots_for(K))


def specialisations() -> list[Specialisation]:
    """Every kernel with every number of slots that it is launched with."""
    kernels = [path.stem for path in FOLDER.glob("*.cu")]
    return sorted({specialisation(kernel, K) for kernel in kernels for K in range(1, MAX_TOPICS + 1, WARP)})


def _declaration(name: str, value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"__constant__ float {name}[] = {{{', '.join(f'{x:.9e}f' for x in value)}}};"
    typed = f"int {name} = {value}" if isinstance(value, int) else f"float {name} = {value:.9e}f"
    return f"[[maybe_unused]] constexpr {typed};"


def _inlined(name: str, seen: set[str]) -> str:
    """A file with each include pasted in once, so that CuPy's cache, which hashes this text, sees every change."""
    if name in seen:
        return ""
    seen.add(name)
    text = (FOLDER / name).read_text(encoding="utf-8")
    return re.sub(r'(?m)^#include "(.+)"$', lambda include: _inlined(include[1], seen), text)


@cache
def source(kernel: str, slots: int) -> str:
    constants = [_declaration(name, value) for name, value in _CONSTANTS.items()]
    return "\n".join([f"#define SLOTS {slots}", *constants, _inlined(f"{kernel}.cu", set())])


def _dtype(kind: str, text: str) -> np.dtype:
    if kind in _SCALARS:
        return np.dtype(_SCALARS[kind])
    (body,) = re.findall(rf"struct {kind} {{(.*?)}};", text, re.DOTALL)
    return np.dtype([(name, _SCALARS[member]) for member, name in re.findall(r"(\w[\w ]*) (\w+);", body)], align=True)


@cache
def signature(kernel: str) -> tuple[Parameter, ...]:
    text = source(kernel, 1)
    (listed,) = re.findall(rf"__global__ void __launch_bounds__\([\w, ]+\) {kernel}\((.*?)\) {{", text, re.DOTALL)
    parameters = []
    for declared in listed.split(","):
        match = _PARAMETER.fullmatch(" ".join(declared.split()))
        assert match, f"cannot read the parameter {declared!r} of {kernel}"
        parameters.append(Parameter(match[3], _dtype(match[1], text), bool(match[2]), bool(match[4])))
    return tuple(parameters)
