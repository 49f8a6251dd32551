from pathlib import Path

import tpf_fast


def write(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())


def read(source, content=None, **options):
    write({} if content is None else {source: content})
    return tpf_fast.read_corpus(source, progress=False, **options)


def dates(corpus):
    return corpus.period_labels[corpus.period].tolist()


def columns(corpus):
    return {name: values.tolist() for name, values in corpus.metadata.items()}


def first_terms(corpus):
    return corpus.vocabulary[corpus.counts.toarray().argmax(axis=1)].tolist()
