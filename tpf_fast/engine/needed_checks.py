"""Which kernels a fit needs, so that a GPU's first fit compiles and checks no others."""

from collections.abc import Iterator

from tpf_fast.engine.self_check import Check
from tpf_fast.engine.settings import Recipe
from tpf_fast.engine.start.consensus import run_topics
from tpf_fast.engine.start.new_topics import SPARE_TOPICS

_STATIC_FIT = "guess_terms", "gamma_sums"
_DOCUMENTS = "even_documents", "document_pass"
_EIGENVECTORS = "cooccurrence", "times", "dot_pairs"


def _of_the_start(recipe: Recipe, has_keywords: bool) -> Iterator[Check]:
    K = recipe.K
    yield from (Check(name, K) for name in _STATIC_FIT)
    if has_keywords:
        yield Check("cooccurrence", K)
    if recipe.start in ("consensus", "spectral"):
        yield from (Check(name, K) for name in _EIGENVECTORS)
    if recipe.start == "consensus":
        yield from (Check("short_pass", run_topics(K)), Check("mix_rows", K))


def _of_an_epoch(recipe: Recipe) -> Iterator[str]:
    yield from _DOCUMENTS
    if recipe.kind == "PF":
        yield "gamma_sums"
        return
    yield "path_sums"
    yield "adam_paths" if recipe.adam else "newton_paths"
    if not recipe.all_paths:
        yield from ("open_table", "step_levels")
    if recipe.kind == "DPF":
        yield "author_pass"
    if recipe.adam:
        yield "author_batch" if recipe.kind == "DPF" else "batch_pass"


def checks_for_fit(recipe: Recipe, has_keywords: bool = False) -> list[Check]:
    start = list(_of_the_start(recipe, has_keywords)) if recipe.start else []
    return start + [Check(name, recipe.K) for name in _of_an_epoch(recipe)]


def checks_for_documents(K: int) -> list[Check]:
    """Return those for sharing out words among fixed topics."""
    return [Check(name, K) for name in _DOCUMENTS]


def checks_for_new_topics(K: int, added: int) -> list[Check]:
    """Return those for finding more topics beside K fixed ones."""
    if not added:
        return []
    return checks_for_documents(K) + checks_for_fit(Recipe(added + SPARE_TOPICS, "PF"))
