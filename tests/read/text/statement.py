"""The rules for words and passages in plain Python, one occurrence at a time, for the kernels to agree with."""

import re
import unicodedata
from collections import Counter

import ftfy

from tpf_fast.read.text.boilerplate import without_boilerplate, without_marks
from tpf_fast.read.text.cut_words import with_whole_words
from tpf_fast.read.text.markup import without_markup
from tpf_fast.read.text.segmenting import segmented

HAN = "\u3005-\u3007\u3041-\u3096\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
INVISIBLE = "\u00ad\u200d\u200e\u200f\u2060\ufeff"
DROPPED = f"[{INVISIBLE}\ufe00-\ufe0f\u0591-\u05bd\u05bf\u05c1\u05c2\u05c7\u0640\u064b-\u065f\u0670]"


def kind(c):
    """h: Han, w: letter or digit, m: mark, j: joiner, n: line break, s: space, x: anything else."""
    for letter, members in (
        ("m", f"{INVISIBLE}\u200c"),
        ("j", "_-'\u2010\u2011\u2019"),
        ("n", "\n\r\f\x85\u2028\u2029"),
    ):
        if c in members:
            return letter
    if re.match(f"[{HAN}]", c) or ord(c) >= 0x40000:
        return "h" if ord(c) < 0x40000 else "x"
    return "s" if c in "\t\v\u200b" else {"L": "w", "N": "w", "M": "m", "Z": "s"}.get(unicodedata.category(c)[0], "x")


END = r"(?![^\W_])"
ABBREVIATION = re.compile(rf"[a-z]{{1,2}}&[a-z]{{1,2}}{END}|c\+\+|[a-z](?:\.[a-z]{END})+\.?", re.IGNORECASE | re.ASCII)


def runs(text, is_segmented):
    """Runs of letters, and None for punctuation and blank lines."""
    text = text.replace("\r\n", "\n")
    kinds = "".join(map(kind, text))
    gaps = len(re.findall("hs+(?=h)", kinds))
    if is_segmented or (gaps and kinds.count("h") <= 5 * (gaps + 1)):
        kinds = kinds.replace("h", "w")
    pattern, at = re.compile("(w(?:[wm]|j(?=w))*)|(h+)|n[sm]*n|[jx]"), 0
    plain = "".join(
        c if c.isascii() else "0" if kind(c) == "w" or (is_segmented and kind(c) == "h") else " " for c in text
    )
    while match := pattern.search(kinds, at):
        short = match[1] and ABBREVIATION.match(plain, match.start())
        at = short.end() if short else match.end()
        run = text[match.start() : at]
        if match[2] and len(run) > 4:
            yield from (run[i : i + 2] for i in range(len(run) - 1))
        else:
            yield run if match[1] or len(match[2] or "") > 1 else None


def fold(run):
    run = re.sub(DROPPED, "", unicodedata.normalize("NFKC", run)).replace("\u2010", "-").replace("\u2019", "'")
    return unicodedata.normalize("NFKC", run).lower().replace("i\u0307", "i").strip("\u200c")


def parts(run):
    """Hyphens and apostrophes part words, except for a hyphen between a name and its number."""
    found, may_join = [], False
    for gap, part in re.findall(r"([\s'-]*)([^\s'-]+)", run):
        if may_join and gap == "-" and part.isdecimal():
            found[-1], may_join = f"{found[-1]}-{part}", False
        else:
            found.append(part)
            may_join = bool(re.match(r"[^\W\d]", part))
    return found


def is_word(part):
    ending = "st|nd|rd|th|s|e|er|re|eme|ème|ere|ère|o|a|am|pm|m|bn|km|kg"
    if re.fullmatch(rf"\d+({ending})|\d\d+d", part) or not any(c.isalpha() or kind(c) == "h" for c in part):
        return False
    return 2 <= len(part) <= 100 or bool(re.fullmatch(f"[{HAN}]", part))


def mended(text):
    content = text.encode(errors="replace")
    signs = rb"\xc3[\x80-\xaf][\xc2\xc5\xc6\xcb]|\xc3[\x80-\xa2]\xe2|\x9a[\xc2\xc3]|\xb2\xd0\x82|\xa0\xc2\xb0"
    text = ftfy.fix_encoding(content.decode()).replace("â€", "”") if re.search(signs, content) else content.decode()
    return with_whole_words(unicodedata.normalize("NFC", text))


def words(text, wording):
    text, stop_words = without_markup(mended(text)), wording.stop_words
    text = re.sub("\u00ad[ \t]*(\r\n|\r|\n)[ \t]*(?=\\w)", "", text)
    text = without_boilerplate(without_marks(text, Counter()), Counter()) if wording.drops_notices else text
    text = segmented(text).replace("\x1f", " ") if wording.dictionary else text
    for run in runs(text, wording.dictionary):
        if run is None or fold(run) in stop_words or not parts(fold(run)):
            yield None
        elif "." in run:
            yield "u.s." if (letters := fold(run).replace(".", "")) == "us" else letters
        else:
            yield from (part if is_word(part) and part not in stop_words else None for part in parts(fold(run)))


def terms(text, wording):
    found, ngram_range = list(words(text, wording)), wording.ngram_range
    sizes = range(ngram_range[0], ngram_range[1] + 1)
    windows = (found[i : i + n] for n in sizes for i in range(len(found) - n + 1))
    return [" ".join(window) for window in windows if None not in window]


def excerpt(text, size=400):
    text = mended(text)
    line = " ".join("".join(" " if kind(c) in "sn" or unicodedata.category(c) == "Cc" else c for c in text).split())
    return line.encode()[: size + 1]
