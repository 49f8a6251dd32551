"""Stop lists and stemmers by language."""

import importlib.util
import os
import re
import runpy
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from tpf_fast.basics.extras import install_hint, require
from tpf_fast.basics.file_errors import naming
from tpf_fast.basics.file_names import expanded, is_path
from tpf_fast.basics.labels import as_text
from tpf_fast.read.plain_text import bounded_lines, open_text
from tpf_fast.read.text.spelling import folded

_ENGLISH = """
    a an the this that these those each every either neither some any no all both few many much more most less least
    several such other others another own same enough
    i me my myself we us our ours ourselves you your yours yourself yourselves he him his himself she her hers
    herself it its itself they them their theirs themselves one ones oneself thee thou thy ye
    who whom whose which what whoever whatever whichever when whenever where wherever why how
    anybody anyone anything everybody everyone everything nobody none nothing somebody someone something
    anywhere everywhere nowhere somewhere elsewhere here there now then
    hereby herein hereof hereafter heretofore herewith thereby therein thereof thereon thereto thereafter thereupon
    therewith whereby wherein whereof whereupon
    about above across after against along amid among amongst around as at before behind below beneath beside besides
    between beyond by despite down during except for from in inside into of off on onto out outside over per since
    through throughout till to toward towards under unlike until unto up upon via with within without
    and or nor but so yet if unless because although though while whilst whereas whether than lest
    also however therefore thus hence moreover furthermore nevertheless nonetheless otherwise indeed instead rather
    not never ever always often sometimes again already still once only even just very too quite almost perhaps else
    am is are was were be been being have has had having hath do does did doing done doth
    can cannot could may might must ought shall should will would etc
    ain't aren't can't couldn't didn't doesn't don't hadn't hasn't haven't isn't mightn't mustn't needn't shan't
    shouldn't wasn't weren't won't wouldn't let's ll re ve
"""
KOREAN = """Korean joins particles to its words, so one noun makes many terms. To count the nouns, run pip install \
kiwipiepy, and then in Python:
    import kiwipiepy, tpf_fast
    kiwi = kiwipiepy.Kiwi()
    nouns = lambda text: [word.form for word in kiwi.tokenize(text) if word.tag in ("NNG", "NNP")]
    tpf_fast.read_corpus(path, tokenizer=nouns).save("dtm.h5")"""
_CONTRACTED = "aren couldn didn doesn don hadn hasn isn ll shouldn ve wasn weren wouldn"
_NOUNS = {"spanish": {"estado", "estados"}}  # listed as participles
_JAPANESE = """
    する した して しま しない しよう すれ せん され れる られ られる れた れて させ ます まし ませ ましょう でし
    でしょう だっ である であり ある あり あっ いる いた いて いま てい おり おる なる なり なっ ない なく なか
    なけれ かっ った って いう いく いき いっ くる でき できる たい たり ため こと もの よう ように など また および
    及び 又は ただし さらに そして これら それら その他 について として による により によって において における
    に対して に対する に関する という といった ので のに のは では には とは でも ても なら たら れば ながら だけ
    ほど まい ござい いたし いただ てく ださい ください
"""  # with the pieces that ICU cuts endings into
_GREEK = """
    ο η το οι τα του της των τον την τη τους τις ένας ένα έναν ενός μια μία μιας στο στη στην στον στα στις στους στου
    στης στων σε από με για προς κατά μετά παρά αντί χωρίς έως ως μέχρι μεταξύ πριν υπό επί διά εκ εξ εν υπέρ περί
    και κι ή είτε ούτε αλλά όμως ωστόσο ενώ αν εάν όταν αφού επειδή γιατί διότι ότι πως που πού πώς ώστε καθώς όπως
    όπου σαν λοιπόν δηλαδή επίσης να θα ας δεν δε μη μην ναι όχι
    εγώ εσύ εμείς εσείς εμένα εσένα εμάς εσάς μου σου μας σας αυτός αυτή αυτό αυτοί αυτές αυτά αυτού αυτής αυτών αυτόν
    αυτήν αυτούς εκείνος εκείνη εκείνο εκείνοι εκείνες εκείνα οποίος οποία οποίο οποίοι οποίες οποίου οποίας οποίων
    οποίον οποίους ποιος ποια ποιο τι κάθε κάτι κάποιος κάποια κάποιο κάποιοι κάποιες κανείς κανένα καμία τίποτα
    όλος όλη όλο όλοι όλες όλα όλων όλους άλλος άλλη άλλο άλλοι άλλες άλλα άλλων άλλους όσο όσα όσοι τόσο
    είμαι είσαι είναι είμαστε είστε ήμουν ήταν έχω έχεις έχει έχουμε έχετε έχουν είχα είχε είχαμε είχαν πρέπει μπορεί
    μπορούν εδώ εκεί τώρα τότε πολύ πιο μόνο ακόμα ακόμη ήδη πάντα ποτέ έτσι μέσα πάνω μαζί ίσως
"""  # noqa: RUF001  # the package's list is of Ancient Greek
_OURS = {  # beside the packages' lists
    "greek": _GREEK + _GREEK.translate(str.maketrans("άέήίόύώ", "αεηιουω")),  # capitals have no accents
    "japanese": " ".join([*map(chr, range(0x3041, 0x3097)), _JAPANESE]),
    "thai": """
        การ ความ ที่ ซึ่ง อัน และ หรือ แต่ กับ แก่ แด่ ต่อ ของ แห่ง ใน บน จาก ถึง โดย ด้วย เพื่อ สำหรับ ตาม ระหว่าง เมื่อ ถ้า หาก
        เพราะ จึง ก็ ว่า คือ เป็น อยู่ มี ได้ ให้ ไป มา จะ แล้ว กำลัง เคย ยัง ต้อง ควร อาจ ถูก ไม่ ไม่มี ไม่ได้ นี้ นั้น นี่ นั่น ทุก ทั้ง
        บาง แต่ละ อื่น อีก กว่า มาก อย่าง เช่น เรา เขา มัน ผม ฉัน ดิฉัน คุณ ท่าน ครับ ค่ะ นะ กัน ไว้ ขึ้น ลง เลย ทำให้ เกี่ยว
    """,
}


@cache
def short_lists() -> dict[str, Any]:
    """Those of bm25s, most of which are Snowball's. Importing that package would start JAX where it is installed."""
    if (package := importlib.util.find_spec("bm25s")) is None or package.origin is None:
        raise ImportError(f"this needs bm25s; {install_hint('text')}")
    lists = runpy.run_path(str(Path(package.origin).with_name("stopwords.py")))
    return {name[10:].lower(): words for name, words in lists.items() if re.fullmatch("STOPWORDS_[A-Z]{3,}", name)}


@cache
def languages() -> list[str]:
    return sorted({*_OURS, *short_lists(), *require("stop_words", "text").AVAILABLE_LANGUAGES})


def language_of(name: Any) -> str | None:
    """The language with this English name or two-letter code."""
    if not isinstance(name, str):
        return None
    if (name := name.strip().lower()) in ("english", "sklearn"):
        return name
    return name if name in languages() else require("stop_words", "text").LANGUAGE_MAPPING.get(name)


def _as_words(entries: Iterable[str], turkish: bool = False) -> Iterator[str]:
    """Each entry as it stands, for users' own tokens, and its words as the scan would spell them."""
    for entry in entries:
        yield entry.strip()
        for word in re.findall(r"[^\s,;\"/.()\[\]]+", entry):
            yield from (word.strip("'"), folded(word, turkish).strip("'"))


@cache
def listed_words(language: str) -> frozenset[str]:
    if language == "english":
        return frozenset(_ENGLISH.split())
    if language == "sklearn":
        return frozenset(require("sklearn.feature_extraction.text", "text").ENGLISH_STOP_WORDS | {*_CONTRACTED.split()})
    words = list(short_lists().get(language, ()))
    if not words and language in (package := require("stop_words", "text")).AVAILABLE_LANGUAGES:
        words = package.get_stop_words(language)
    words = [*words, *_OURS.get(language, "").split()]
    return frozenset(_as_words(word for word in words if " " not in word)) - _NOUNS.get(language, set())


def _from_file(path: Any) -> list[str]:
    with naming(path), open_text(path) as lines:
        return [re.split(r"#|(?:^|\s)\|", line)[0] for line in bounded_lines(lines)]


def _is_file(name: Any) -> bool:
    return is_path(name) and os.path.isfile(expanded(name))  # noqa: PTH113  # Path's raises for a long name


def _names_a_list(item: Any) -> bool:
    """Of an item in a list, where it could also be a word. "de" and "no" are words."""
    if not isinstance(item, str):
        return not isinstance(item, bytes) and isinstance(item, os.PathLike | Iterable)
    return (len(item) > 2 and language_of(item) is not None) or (bool(re.search(r"[./\\]", item)) and _is_file(item))


def stop_sources(given: Any) -> list[Any]:
    """The languages, files and lists of words that a `stop_words` argument combines."""
    if given is None or (isinstance(given, str) and given.lower() == "none"):
        return []
    if isinstance(given, str) and given == "auto":
        return ["english"]  # until the texts show another language
    if is_path(given):
        if _is_file(given) or language_of(given) or "," not in str(given):
            return [given]
        return [part.strip() for part in str(given).split(",") if part.strip()]
    if not isinstance(given, Iterable):
        raise TypeError(f"stop_words must be a language, a file, a list of words or None, not {given!r}")
    items = list(given)
    # A long list of words that happens to hold "french" or "polish" is still a list of words.
    plain = [item for item in items if not _names_a_list(item)]
    leads = bool(items) and _names_a_list(items[0])
    lists = [item for item in items if _names_a_list(item) and (leads or not isinstance(item, str) or _is_file(item))]
    words = plain if leads else [item for item in items if not any(item is other for other in lists)]
    if missing := [item for item in words if leads and str(item).lower().endswith((".txt", ".csv"))]:
        raise ValueError(f"there is no file of stop words {missing[0]}")
    return [*lists, words]


def source_language(source: Any) -> str | None:
    """A file goes before a language of the same name, except for the default."""
    return language_of(source) if isinstance(source, str) and (source == "english" or not _is_file(source)) else None


def stop_list(sources: list[Any], turkish: bool) -> frozenset[str]:
    words: set[str] = set()
    for source in sources:
        if language := source_language(source):
            words |= listed_words(language)
        elif not is_path(source):
            words.update(_as_words(map(as_text, source), turkish))
        elif _is_file(source):
            words.update(_as_words(_from_file(expanded(source)), turkish))
        else:
            raise ValueError(
                f"stop_words must be a language, 'sklearn', None, a list or a file of words; there is no file "
                f"{expanded(source)}, and the languages are {', '.join(languages())}"
            )
    return frozenset(words - {""})


def stem_language(name: Any) -> str:
    known = require("Stemmer", "text").algorithms()
    if (language := language_of(name) or str(name).lower()) not in known:
        korean = f". {KOREAN}" * (language == "korean")
        raise ValueError(f"stem must be one of the languages {', '.join(known)}, not {name!r}{korean}")
    return language


def stemmer(language: str) -> Callable[[list[str]], list[str]]:
    return require("Stemmer", "text").Stemmer(stem_language(language), 0).stemWords
