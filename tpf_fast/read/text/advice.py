"""What counting tells its user about their texts."""

from textwrap import shorten

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import install_hint
from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.corpus.periods.rules import Periods
from tpf_fast.read.text.languages import KOREAN, source_language
from tpf_fast.read.text.recognising import likely_language
from tpf_fast.read.text.repeats import Recurring
from tpf_fast.read.text.rules import Preprocessing
from tpf_fast.read.text.segmenting import UNSPACED
from tpf_fast.read.text.stream import Words

_COMMONEST = 300
_NOTABLE = 0.002  # of the words, in recurring sentences
_LONG, _LONGISH = 500, 150  # words of the median document
_SEVERAL = 10
_MUCH = 0.3  # of the words


def on_gaps(words: Words, periods: Periods, text_of: Array) -> None:
    """Of texts that are missing. A few are only worth a notice."""
    codes, labels, _ = periods
    if len(gaps := codes[text_of[np.concatenate(words.lengths) == 0]]) and len(gaps) < len(codes):
        span = " to ".join(map(str, labels[np.unique([gaps.min(), gaps.max()])]))
        lost = [str(label) for label in labels[np.setdiff1d(gaps, codes[text_of[np.concatenate(words.lengths) > 0]])]]
        (warn_user if len(gaps) >= max(_SEVERAL, 0 if lost else len(codes) // 20) else tell)(
            f"{len(gaps):,} of {len(codes):,} texts are missing{f', all in {span}' * (len(labels) > 1)}"
            + f"; no text is left in {', '.join(lost[:10])}{' and more' * (len(lost) > 10)}" * bool(lost)
        )


def on_repeats(again: Array, later: int, rules: Preprocessing) -> None:
    if n := int(again.sum()):
        found = f"{n:,} of {len(again):,} texts repeat another word for word, which leaves {len(again) - n:,} distinct"
        found += f"; {later:,} of the repeats came in a later period" * (later > 0)
        if rules.duplicates == "drop":
            tell(f"{found}. Only the first copies were kept.")
        else:
            tell(f"{found}. To keep only the first copies, give {option('duplicates', 'drop')}.")


def on_boilerplate(words: Words, recurring: list[Recurring], rules: Preprocessing) -> None:
    if words.removed:
        kinds = (f"{kind} from {n:,} text{'s' * (n > 1)}" for kind, n in sorted(words.removed.items()))
        tell(f"Removed {', and '.join(kinds)}. To keep them, give {option('boilerplate', 'keep')}.")
    share = sum(x.words for x in recurring) / max(sum(int(lengths.sum()) for lengths in words.lengths), 1)
    if recurring and (rules.boilerplate == "drop" or (rules.boilerplate == "auto" and share >= _NOTABLE)):
        worst = "; ".join(f"{shorten(x.sentence, 80, placeholder='...')!r} in {x.texts:,}" for x in recurring[:3])
        found = f"{len(recurring):,} sentence{'s recur' if recurring[1:] else ' recurs'} in many texts"
        fix = f"If such text is boilerplate, remove it with {option('boilerplate', 'drop')}"
        fix = "Such text was removed" if rules.boilerplate == "drop" else fix
        tell(f"{found} ({share:.1%} of the words): {worst}. {fix}.")


def on_language(words: Words, rules: Preprocessing) -> None:
    spellings, total = list(words.number_of), max(int(words.uses.sum()), 1)
    if rules.wording.tokenizer == "words" and words.has_strings and not rules.wording.dictionary:
        runs = [n for n, spelling in enumerate(spellings) if spelling > "\u0e00" and UNSPACED.fullmatch(spelling)]
        if 20 * words.uses[runs].sum() > total:
            tell(
                "Unless you have put spaces between their words, Chinese and Japanese were cut into pairs of "
                f"characters, and Thai not at all. For words, {install_hint('documents')}."
            )
    commonest = np.argsort(-words.uses, kind="stable")[:_COMMONEST].tolist()
    korean = words.uses[[n for n in commonest if "\uac00" <= spellings[n] < "\ud7a4"]].sum()
    if rules.wording.tokenizer == "words" and words.has_strings and 4 * korean > words.uses[commonest].sum():
        tell(KOREAN)
    if rules.lists and (found := likely_language({spellings[n]: words.uses[n] / total for n in commonest})):
        language, share = found
        name = language.title()
        others = (x for x in map(source_language, rules.lists) if x and x not in ("english", "sklearn", language))
        advice = ",".join([*others, language, *map(str, rules.files)])
        own = "your stop words replace that list" if language == "english" else "the stop list is not"
        tell(
            f"The texts look {name}, but {own}: {share:.0%} of the words left are {name} stop words. "
            f"To remove them, give {option('stop_words', advice)}."
        )


def on_common_terms(names: list[str], uses: Array, total: int, rules: Preprocessing) -> None:
    """Of the terms that the upper limit removed."""
    if names:
        commonest = [names[i] for i in np.lexsort((np.array(names, object), -uses))[:10]]
        where = "more than half of the documents" if rules.max_df is None else "too many documents"
        tell(
            f"Left out {len(names):,} term{'s' * (len(names) > 1)} for being in {where} "
            f"({uses.sum() / total:.0%} of the words): {', '.join(commonest)}{' and more' * (len(names) > 10)}. "
            f"To keep them, give {option('max_df', 1.0)}."
        )


def on_length(words: Words, removed: float, rules: Preprocessing) -> None:
    """`removed` is the share of the words that the upper limit took."""
    texts, passages = sum(map(len, words.pieces)), words.stream.documents
    median = int(np.median(np.concatenate(words.lengths)))
    if passages > texts:
        tell(f"Split {texts:,} texts into {passages:,} passages, typically of {median:,} word{'s' * (median != 1)}.")
    elif rules.split is None and (median >= _LONG or (median >= _LONGISH and removed > _MUCH)):
        tell(
            f"The documents are long, typically {median:,} words, so topics may be eras rather than themes. "
            f"To cut them into passages, give {option('split', 'auto')}."
        )
