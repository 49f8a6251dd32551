"""Line another corpus's terms and periods up with a model's."""

import re
from typing import Any, cast

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.corpus.periods.rules import MAX_PERIODS, Periods, period_index


def term_columns(known: Array | None, V: int, terms: Array | None, size: int, needs_overlap: bool = True) -> Array:
    """The model's column for each of `size` terms, or -1. Without names on both sides, columns match by position."""
    if known is None or terms is None:
        if size != V:
            raise ValueError(
                f"the counts have {size:,} terms and the model {V:,}; give both a vocabulary, or the same columns"
            )
        return np.arange(V)
    column_of = {term: column for column, term in enumerate(known)}
    columns = np.array([column_of.get(term, -1) for term in terms])
    if needs_overlap and columns.max() < 0:
        raise ValueError(
            f"the corpus has another vocabulary: none of its terms, such as {terms[0]!r}, is among the model's, "
            f"such as {known[0]!r}; prepare both in the same way"
        )
    return columns


def _ticks(labels: Array) -> Array | None:
    """The labels as numbers on one time axis, if they are integers or all of one calendar form."""
    texts = [str(label) for label in labels]
    if all(re.fullmatch(r"-?\d{1,18}", text) for text in texts):
        return np.array(list(map(int, texts)))
    if all(re.fullmatch(r"\d{4}Q[1-4]", text) for text in texts):
        return np.array([4 * int(text[:4]) + int(text[5]) for text in texts])
    if len(set(map(len, texts))) == 1 and all(re.fullmatch(r"\d{4}-\d\d(-\d\d)?", text) for text in texts):
        try:
            return np.array(texts, "datetime64").astype(np.int64)
        except ValueError:
            return None
    return None


def period_positions(known: Array, labels: Array) -> Array:
    """Where each label lies on the model's time axis, which goes on before 0 and past the last period.

    Numbers and calendar labels continue a regular grid. Other new labels must follow the model's last.
    """
    position_of = {str(label): t for t, label in enumerate(known)}
    positions = np.array([position_of.get(str(label), -1) for label in labels])
    if (new := positions < 0).any():
        T, first, step = len(known), int(new.argmax()), 0
        if (ticks := _ticks(np.array([*known, *labels], object))) is not None:
            offsets, steps = ticks[T:] - ticks[0], np.unique(np.diff(ticks[:T]))
            step = int(np.gcd.reduce(offsets)) if T == 1 else int(steps[0]) if len(steps) == 1 else 0
            if step > 0 and not (offsets % step).any() and np.abs(offsets // step).max() < T + MAX_PERIODS:
                return np.asarray(offsets // step)
            first = int((new & (offsets % max(step, 1) != 0)).argmax()) if (offsets % max(step, 1)).any() else first
        if not step and first and positions[first - 1] == T - 1 and new[first:].all():
            positions[first:] = T + np.arange(len(labels) - first)
        else:
            try:
                period_index(known, labels.tolist()[first])
            except ValueError as error:
                raise ValueError(f"the corpus has other periods than the model, in which {error}") from None
    return positions


def _with_gaps_filled(known: Array, label: Any, position: int, needed: Array) -> Array:
    """Continue the regular grid on which `label` has this position."""
    first, other = cast(Array, _ticks(np.array([known[0], label], object)))
    ticks, like = first + (other - first) // position * needed, str(label)
    if re.fullmatch(r"-?\d+", like):
        return np.asarray(ticks if known.dtype.kind == "i" else ticks.astype(str).astype(object))
    if "Q" in like:
        return np.array([f"{(tick - 1) // 4}Q{(tick - 1) % 4 + 1}" for tick in ticks], object)
    return np.asarray(ticks.astype(np.datetime64(like).dtype).astype(str).astype(object))


def on_longer_axis(known: Array, periods: Periods, may_follow: bool = False) -> tuple[Periods, int]:
    """Put documents on the model's axis, made as much longer as they need. Also count the periods put in front.

    Labels that say nothing of time `may_follow` the model's without further ado.
    """
    codes, labels, dates = periods
    if may_follow and _ticks(known) is None and set(map(str, known)).isdisjoint(map(str, labels)):
        positions = len(known) + np.arange(len(labels))
    else:
        positions = period_positions(known, labels)
    own = positions[codes]
    needed = np.arange(min(own.min(), 0), max(own.max() + 1, len(known)))
    if len(needed) > MAX_PERIODS:
        raise ValueError(
            f"these dates would make {len(needed):,} periods, over the limit of {MAX_PERIODS:,}; check them"
        )
    label_of = dict(zip(positions.tolist(), labels.tolist(), strict=True)) | dict(enumerate(known.tolist()))
    if set(needed.tolist()) <= set(label_of):
        texts = [label_of[t] for t in needed.tolist()]
        is_numbered = known.dtype.kind == "i" and all(re.fullmatch(r"-?\d+", str(x)) for x in texts)
        longer = np.array(list(map(int, texts))) if is_numbered else np.array(list(map(str, texts)), object)
    else:
        farthest = int(own[np.abs(own).argmax()])
        longer = _with_gaps_filled(known, label_of[farthest], farthest, needed)
    return Periods((own - needed[0]).astype(np.int32), longer, dates), -int(needed[0])
