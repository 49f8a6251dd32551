"""Texts and names that are not Unicode."""

import zipfile

import pytest

from tests.read.readers.support import dates, read, write
from tests.support import assert_same_corpus
from tpf_fast.basics import limits

SENTENCES = {
    "cp932": "政府は本日、新しい経済政策を発表しました。国民の生活を守るために予算を増やします。",
    "gbk": "政府今天宣布了新的经济政策，为了改善人民的生活，我们将增加教育和医疗的预算。",
    "big5": "政府今天宣布了新的經濟政策，為了改善人民的生活，我們將增加教育和醫療的預算。",
    "cp949": "정부는 오늘 새로운 경제 정책을 발표했습니다. 국민의 생활을 지키기 위해 예산을 늘립니다.",
    "cp1251": "Правительство сегодня объявило о новой экономической политике и увеличило бюджет для школ.",
    "koi8_r": "Правительство сегодня объявило о новой экономической политике и увеличило бюджет для школ.",
    "cp1253": "Η κυβέρνηση ανακοίνωσε σήμερα μια νέα οικονομική πολιτική για την προστασία των πολιτών.",
    "cp1250": "Rząd ogłosił dziś nową politykę gospodarczą. Większość posłów uważa że należy zwiększyć wydatki na "
    "szkoły. Każdy może złożyć własną poprawkę która będzie rozpatrzona później.",
    "cp1252": "O governo anunciou uma nova política econômica. A população não terá aumento na educação e saúde.",
}


@pytest.mark.parametrize("encoding", SENTENCES)
def test_a_guess_is_right_and_is_shown(encoding):
    table, options = f"year,text\n1990,{SENTENCES[encoding]}\n1991,{SENTENCES[encoding]}\n", {"stop_words": None}
    with pytest.warns(UserWarning, match="not UTF-8, and read as .*; if that is wrong"):
        assert_same_corpus(read("in.csv", table.encode(encoding), **options), read("in.csv", table, **options))


def test_curly_quotes_get_no_warning(caplog):
    assert read("in.csv", "year,text\n1990,“Veterans’ day” – tax\n1991,war\n".encode("cp1252")).counts.sum() == 4
    assert "in.csv: not UTF-8, and read as Windows-1252." in caplog.messages


def test_each_file_of_a_folder_has_its_own_encoding():
    write({f"in/{1990 + n}.txt": text.encode(name) for n, (name, text) in enumerate(SENTENCES.items())})
    with pytest.warns(UserWarning, match="not UTF-8, and read as"):
        assert list(read("in").excerpts) == list(SENTENCES.values())


def test_a_damaged_place_in_utf8_is_shown_and_utf8_needs_no_flag():
    with pytest.raises(ValueError, match=r"--encoding\): invalid continuation byte in .*1991,\ufffdt\ufffd"):
        read("in.csv", f"year,text\n1990,{SENTENCES['cp1251']}\n".encode() + "1991,été\n".encode("cp1252"))
    assert read("in.csv", "year,text\n1990,café\n1991,café\n", encoding="cp1251").vocabulary.tolist() == ["café"]


def archive(stems, encoding):
    class Legacy(zipfile.ZipInfo):
        def _encodeFilenameFlags(self):
            return self.filename.encode(encoding), self.flag_bits

    with zipfile.ZipFile("in.zip", "w") as file:
        for year, stem in enumerate(stems, 2001):
            file.writestr(Legacy(f"{year}_{stem}.txt"), "tax")
    return "in.zip"


@pytest.mark.parametrize(
    ("stems", "encoding"),
    [
        (["演説", "発表"], "cp932"),
        (["全国会议讲话", "政府工作报告"], "gbk"),
        (["речь", "доклад"], "cp866"),
        (["Müller", "São"], "cp850"),
    ],
)
def test_names_in_a_zip(stems, encoding, caplog):
    for given in (None, encoding):
        ids = read(archive(stems, encoding), encoding=given).document_ids.tolist()
        assert ids == [f"{year}_{stem}" for year, stem in enumerate(stems, 2001)]
    assert "Reading the names in in.zip as" in caplog.text


def test_a_wrong_encoding_of_names_loses_no_file():
    assert dates(read(archive(["演説", "発表"], "cp932"), encoding="cp437")) == [2001, 2002]


def test_a_large_zip_is_refused_before_it_is_listed(monkeypatch):
    monkeypatch.setattr(zipfile, "ZIP_FILECOUNT_LIMIT", 2)
    archive("abcd", "ascii")
    monkeypatch.setattr(limits, "MAX_FILES", 3)
    monkeypatch.setattr(zipfile, "ZipFile", None)
    with pytest.raises(ValueError, match="more than 3 files"):
        read("in.zip")


def test_a_stray_zero_hides_no_encoding():
    content = "year,text\n1990,tax\0\n" + "1990,war\n" * 300_000 + f"1991,{SENTENCES['cp1251']}\n"
    assert "бюджет" in read("in.csv", content, min_df=1).vocabulary
    with pytest.warns(UserWarning, match="not UTF-8, and read as Windows-1251"):
        assert "бюджет" in read("in.csv", content.encode("cp1251"), min_df=1).vocabulary
