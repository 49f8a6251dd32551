"""Every summary and the report at the US Senate's shape, each on a model that has computed nothing yet."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import tpf_fast
from bench.common import SENATE_DOCUMENTS, output, planted_file, report, stopwatch
from tpf_fast import Model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=SENATE_DOCUMENTS)
    parser.add_argument("--covariance", choices=("diagonal", "full"), default="diagonal")
    arguments = parser.parse_args()
    corpus, page = tpf_fast.read_corpus(planted_file(arguments.documents)), output("senate.html")
    fitted = tpf_fast.fit(corpus, 25, covariance=arguments.covariance, epochs=10, device="cpu", progress=False)
    fitted.perplexity(corpus)  # compiles
    bare = "prevalence prevalence_band expected_words off_theme frex exclusivity topic_shares forecast dtc_over_time"
    summaries: dict[str, Callable[[Model], object]] = {name: getattr(Model, name) for name in bare.split()}
    summaries["dtc_between_topics"] = Model.dtc_between_topics
    for name in ("top_terms", "top_documents", "rising_terms", "terms_table"):
        summaries[name] = partial(getattr(Model, name), k=0)
    for name in ("criteria", "coherence"):
        summaries[name] = partial(getattr(Model, name), data=corpus)
    for name in ("prevalence", "top_terms", "documents"):
        summaries[f"to_frame({name!r})"] = partial(Model.to_frame, table=name)
    summaries["term_band"] = partial(Model.term_band, k=0, term="w0", relative=True)

    def seconds(summary: Callable[[Model], object]) -> float:
        return stopwatch(partial(summary, Model(replace(fitted._posterior))))

    figures = {f"{name}, s": seconds(summary) for name, summary in summaries.items()}
    figures["report, s"] = seconds(partial(Model.report, path=page))
    figures["report, MB"] = page.stat().st_size / 1e6
    report("summaries", figures)


if __name__ == "__main__":
    main()
