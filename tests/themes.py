"""Short texts on a few invented themes, whose true topics a test can name."""

import numpy as np

import tpf_fast
from tests.support import quiet_fit

WORDS = {
    "sea": "harbour anchor sailor vessel tide cargo mast voyage",
    "law": "court judge appeal statute verdict witness jury trial",
    "school": "pupil teacher lesson exam classroom degree homework campus",
    "plague": "fever quarantine vaccine clinic contagion nurse symptom outbreak",
}
OLD = "sea", "law", "school"


def texts_on(themes, seed=0, length=30):
    rng = np.random.default_rng(seed)
    return [" ".join(rng.choice(WORDS[theme].split(), length)) for theme in themes]


def fitted(themes, period, K=3, counting=None, **options):
    """A corpus of one text for each theme, and its model."""
    corpus = tpf_fast.Corpus.from_texts(texts_on(themes), period, progress=False, **{"max_df": 1.0} | (counting or {}))
    return corpus, quiet_fit(corpus, K, **options)


def topic_of(model, theme):
    columns = [list(model.vocabulary).index(word) for word in WORDS[theme].split()]
    return int((model.beta[:, columns].sum(axis=1) * model._posterior.exposure.T).sum(axis=1).argmax())


def by_month(sea=lambda month: 4, start="2018-01", stop="2021-01"):
    """Themes and days of twenty texts a month, of which `sea` says how many are on that."""
    themes, days = [], []
    for month in np.arange(start, stop, dtype="datetime64[M]"):
        themes += ["sea" if i < sea(str(month)) else OLD[1 + i % 2] for i in range(20)]
        days += [f"{month}-{i + 1:02}" for i in range(20)]
    return themes, days
