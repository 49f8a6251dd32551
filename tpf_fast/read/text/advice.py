"""What counting tells its user about their texts."""

from textwrap import shorten
from typing import TypeAlias

import numpy as np

from tpf_fast.basics.arrays import Array
from tpf_fast.basics.extras import install_hint
from tpf_fast.basics.notices import option, tell, warn_user
from tpf_fast.corpus.periods.rules import Periods
from tpf_fast.read.text.cleaning import Removed
from tpf_fast.read.text.languages import KOREAN, language_of, listed_words, source_language
from tpf_fast.read.text.recognising import name_of
from tpf_fast.read.text.repeats import NOTABLE, Recurring
from tpf_fast.read.text.rules import Preprocessing
from tpf_fast.read.text.segmenting import UNSPACED
from tpf_fast.read.text.stream import Words

_COMMONEST = 300
_PLENTY = 0.1  # of the words, in a list that was not taken
_LONG, _LONGISH = 500, 150  # words of the median document
_SEVERAL = 10
_MUCH = 0.3  # of the words
LeftOut: TypeAlias = tuple[list[str], Array]  # terms, and their uses


def _texts(n: int) -> str:
    return f"{n:,} text{'s' * (n > 1)}"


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


def on_cleaning(removed: Removed, drops_labels: bool) -> None:
    if removed.garbled:
        tell(f"Mended {_texts(removed.garbled)} that had once been read in a wrong encoding, as in 'caf\xc3\xa9'.")
    kinds = [f"{kind} from {_texts(n)}" for kind, n in sorted(removed.kinds.items())]
    if drops_labels:
        kinds.append(f"{removed.labels.total():,} labels such as {removed.labels.most_common(1)[0][0]!r}")
    if kinds:
        tell(f"Removed {', and '.join(kinds)}. To keep them, give {option('boilerplate', 'keep')}.")


def _sentences(found: list[Recurring], words: int) -> str:
    worst = "; ".join(f"{shorten(x.sentence, 80, placeholder='...')!r} in {x.texts:,}" for x in found[:3])
    share = sum(x.words for x in found) / words
    how_many = f"{len(found):,} sentence{'s recur' if found[1:] else ' recurs'}"
    return f"{how_many} in many texts ({share:.1%} of the words): {worst}"


def on_sentences(recurring: list[Recurring], dropped: list[Recurring], words: int, rules: Preprocessing) -> None:
    if dropped:
        keep = f"; to keep it, give {option('boilerplate', 'keep')}" if rules.boilerplate == "auto" else ""
        tell(f"{_sentences(dropped, words)}. Such text was removed{keep}.")
    rest = [x for x in recurring if x.is_widespread and x not in dropped] if rules.boilerplate == "auto" else []
    if sum(x.words for x in rest) >= NOTABLE * words:
        tell(f"{_sentences(rest, words)}. If such text is boilerplate, remove it with {option('boilerplate', 'drop')}.")


def _on_stop_lists(words: Words, codes: list[str], rules: Preprocessing, were_guessed: bool) -> None:
    listed = dict.fromkeys(filter(None, map(language_of, codes)))
    if were_guessed:
        if listed.keys() - {"english"}:
            names = " and ".join(language.title() for language in listed)
            tell(f"The texts are in {names}, so those stop words are removed; {option('stop_words')} names others.")
        if unlisted := [name_of(code) for code in codes if not language_of(code)]:
            tell(
                f"We have no stop list for {' or '.join(unlisted)}, which texts seem to be in. Its function words stay "
                f"in, unless you give a file of them with {option('stop_words')}."
            )
        return
    in_use = [source_language(x) or str(x) for x in rules.lists if isinstance(x, str) or x in rules.files]
    for language in (language for language in listed if language not in in_use):
        left = [words.number_of[word] for word in listed_words(language) if word in words.number_of]
        if (share := words.uses[left].sum() / max(words.uses.sum(), 1)) >= _PLENTY:
            tell(
                f"Texts seem to be in {language.title()}, and {share:.0%} of the words left are its stop words. "
                f"To remove them, give {option('stop_words', ','.join([language, *in_use]))}."
            )


def on_language(words: Words, codes: list[str], rules: Preprocessing, were_guessed: bool) -> None:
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
    if rules.lists:
        _on_stop_lists(words, codes, rules, were_guessed)


def _on_left_out(parts: list[LeftOut], total: int, why: str, keep: str) -> None:
    if names := [name for own, _ in parts for name in own]:
        uses = np.concatenate([own for _, own in parts])
        commonest = [names[i] for i in np.lexsort((np.array(names, object), -uses))[:10]]
        tell(
            f"Left out {len(names):,} term{'s' * (len(names) > 1)} for being {why} ({uses.sum() / total:.0%} of the "
            f"words): {', '.join(commonest)}{' and more' * (len(names) > 10)}. To keep them, give {keep}."
        )


def on_common_terms(parts: list[LeftOut], total: int, rules: Preprocessing) -> None:
    """Of the terms that the upper limit removed."""
    where = "more than half of the documents" if rules.max_df is None else "too many documents"
    _on_left_out(parts, total, f"in {where}", option("max_df", 1.0))


def on_unshared_terms(parts: list[LeftOut], total: int) -> None:
    _on_left_out(parts, total, "mostly in one text", option("min_df", 3))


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
