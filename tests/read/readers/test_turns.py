"""A file of many records is never one text: mail, chats, debates and JSON's nested lists."""

import gzip
import json
from email.message import EmailMessage

import pytest

from tests.read.readers.support import columns, dates, read, write
from tests.read.readers.test_downloads import sitting

WHOLE = {"min_df": 1, "max_df": 1.0, "freq": "day"}
MBOX = """From ada at example.org  Sat Feb 14 10:00:00 2015
From: ada at example.org (Ada Quill)
Date: Sat, 14 Feb 2015 23:30:00 -0800
Subject: [town] Re: =?iso-8859-1?q?caf=E9?=
Message-ID: <1@example.org>

On Fri, 13 Feb 2015, Cy Thorn <cy at example.org>
wrote:

> The quotation.
>> An older one.

The pier is shut.
From here on it leaks.

--\x20
Ada, Signature Street

From bo@example.org Sun Feb 15 10:00:00 2015
From: "Marsh, Bo" <bo@example.org>
Date: Sun, 31 Feb 2015 10:00:00 +0000
Subject: ferry
Message-ID: <2@example.org>

>From Monday it sails.

-----Original Message-----
From: Ada
Sent: Saturday
The quotation.
"""
SAID = ["café The pier is shut. From here on it leaks.", "ferry From Monday it sails."]


@pytest.mark.parametrize(
    ("name", "content"),
    [("list", MBOX), ("list.csv", MBOX.replace("\n", "\r\n")), ("2015.txt.gz", gzip.compress(MBOX.encode()))],
)
def test_an_mbox_gives_each_senders_own_lines(name, content):
    corpus = read(name, content, keep="subject", **WHOLE)
    assert (list(corpus.excerpts), dates(corpus)) == (SAID, ["2015-02-14", "2015-02-15"])
    assert (corpus.author.tolist(), columns(corpus)) == (["Ada Quill", "Marsh, Bo"], {"subject": ["café", "ferry"]})


@pytest.mark.parametrize("year", ["15", "115", "0115"])
def test_a_mails_year_may_count_from_1900(year):
    assert dates(read("list", MBOX.replace("14 Feb 2015", f"14 Feb {year}"), **WHOLE))[0] == "2015-02-14"


def test_a_message_counts_once_and_single_ones_are_read_whatever_their_names(caplog):
    message = EmailMessage()
    message["From"], message["Date"], message["Subject"] = "di@example.org", "16 Feb 2015 10:00 +0000", "tide"
    message.set_content("Приливы", charset="koi8-r", cte="base64")
    message.add_alternative("<p>Приливы</p>", subtype="html")
    message.add_attachment(b"secret", maintype="text", subtype="plain", filename="a.txt")
    write({"in/1.host,S": MBOX, "in/2.host,S": MBOX, "in/3.host,S": bytes(message)})
    corpus = read("in", **WHOLE)
    assert (list(corpus.excerpts), corpus.author[2]) == ([*SAID, "tide Приливы"], "di")
    assert "Reading 3 messages from 3 mail files, and leaving out 2 that came twice." in caplog.text


@pytest.mark.parametrize(
    "stamp",
    [
        "{d}/01/2021, 9:05\u202fpm - ",
        "\u200e[{d}.01.2021, 21:05:59] ",
        "01/{d}/2021, 09:05 p. m. - ",
        "[2021-01-{d}, 21:05] ",
    ],
)
def test_a_chat(stamp):
    lines = [
        'Ada created group "Town: news"',
        "Ada: tax, war\nand peace",
        "Bo 🙂: <Media omitted>",
        "Bo 🙂: ferry: late",
    ]
    content = "".join(f"{stamp.format(d=d)}{line}\n" for d, line in enumerate(lines, 13))
    write({"in/chat.txt": content})
    for corpus in (read("chat.txt", content, **WHOLE), read("in", **WHOLE)):
        assert list(corpus.excerpts) == ["tax, war and peace", "ferry: late"]
        assert (dates(corpus), corpus.author.tolist()) == (["2021-01-14", "2021-01-16"], ["Ada", "Bo 🙂"])


def test_telegrams_json_is_read_and_its_html_is_refused_by_name():
    texts = ["tax", ["war ", {"type": "bold", "text": "now"}]]
    chat = {"messages": [{"date": f"2021-01-1{d}T10:00:00", "text": text} for d, text in enumerate(texts)]}
    assert list(read("result.json", json.dumps(chat), **WHOLE).excerpts) == ["tax", "war now"]
    with pytest.raises(ValueError, match=r"Telegram's export as HTML.*date, author and text"):
        read("messages.html", "<html>" + '<div class="message default clearfix">tax</div>' * 2)


def debate(version, latest, said):
    return f"""<?xml version="1.0" encoding="ISO-8859-1"?>
<!DOCTYPE publicwhip [<!ENTITY pound "&#163;">]>
<publicwhip scrapeversion="{version}" latest="{latest}">
<major-heading nospeaker="true">Town Bill</major-heading>
<speech id="debate/2015-03-04{version}.1.0" nospeaker="true"><p>Prayers were read.</p></speech>
<speech id="debate/2015-03-04{version}.1.1" speakername="Ada Quill"><p>{said}</p><p>For &pound;5.</p></speech>
<division><mplist><mpname>Cy Thorn</mpname></mplist></division>
</publicwhip>"""


def test_theyworkforyou_gives_the_speeches_of_each_days_last_version():
    write(
        {"in/debates2015-03-04a.xml": debate("a", "no", "Tx."), "in/debates2015-03-04b.xml": debate("b", "yes", "Tax.")}
    )
    corpus = read("in", **WHOLE)
    assert (list(corpus.excerpts), corpus.author.tolist()) == (["Tax. For £5."], ["Ada Quill"])
    assert dates(read("any.xml", debate("a", "no", "Tx."), **WHOLE)) == ["2015-03-04"]


def test_tei_takes_one_of_a_choice_and_joins_a_broken_word():
    choices = "<choice>\n<sic>harbuor</sic> <corr>harbour</corr></choice> "
    choices += "<choice><expan>doctor</expan><abbr>dr</abbr></choice>"
    body = f'<u who="#A"><seg>{choices} light-\n <lb break="no"/>house<lb/>keeper</seg></u>'
    assert list(read("a.xml", sitting("1990", body)).excerpts) == ["harbour doctor lighthouse keeper"]


def test_an_utterance_counts_once_whatever_its_file_is_called():
    plain, marked = '<u xml:id="u1" who="#A">tax, war</u>', '<u xml:id="u1" who="#A"><w>tax</w><pc>,</pc><w>war</w></u>'
    files = {"in/a.xml": plain, "in/grammar/x.xml": marked, "in/afternoon.xml": plain.replace("war", "peace")}
    write({name: sitting("1990-05-01", body) for name, body in files.items()})
    assert list(read("in").excerpts) == ["tax, war", "tax, peace"]


def hearing(year, *texts):
    turns = [{"speaker": f"s{n}", "parts": [{"text": text}]} for n, text in enumerate(texts)]
    return {"year": year, "sessions": [{"title": f"Argument - May 7, {year}", "turns": turns}] * bool(texts)}


@pytest.mark.parametrize("layout", ["files", "lines", "array"])
def test_a_dotted_name_reaches_through_lists(layout):
    cases = [hearing(2001, "tax", "war"), hearing(2002), hearing(2003, "farm")]
    contents = {"lines": "\n".join(map(json.dumps, cases)), "array": json.dumps(cases)}
    write(
        {f"in/{n}.js": json.dumps(x, indent=1) for n, x in enumerate(cases)}
        if layout == "files"
        else {"in": contents[layout]}
    )
    flags = {"text": "sessions.turns.parts.text", "author": "sessions.turns.speaker"}
    corpus = read("in", date="sessions.title", keep="year", **flags, **WHOLE)
    assert (list(corpus.excerpts), corpus.author.tolist()) == (["tax", "war", "farm"], ["s0", "s1", "s0"])
    assert (dates(corpus)[2], columns(corpus)) == ("2003-05-07", {"year": [2001, 2001, 2003]})


def test_nested_turns_need_no_flags():
    write({f"in/{year}.json": json.dumps(hearing(year, "tax", "war")) for year in (2001, 2002)})
    corpus = read("in")
    assert (dates(corpus), corpus.author.tolist()) == ([2001, 2001, 2002, 2002], ["s0", "s1"] * 2)


def test_what_a_sender_repeats_counts_once():
    message = "From a@example.org Sat Feb 14 10:00:00 2015\nFrom: {}\nSubject: s\n\n{}\n\nQuay Street\n\n"
    content = "".join(message.format(*own) for own in (("Ada", "tax"), ("Ada", "war"), ("Bo", "war")))
    assert list(read("list", content, **WHOLE).excerpts) == ["s tax Quay Street", "s war", "s war Quay Street"]
    assert read("list", boilerplate="keep", **WHOLE).excerpts[1] == "s war Quay Street"


def test_json_as_python_and_twitter_write_it():
    content = '[{"year": 1990, "text": "tax \\ud83d", "age": NaN}, {"year": 1991, "text": "war\tnow"}]'
    assert read("in.json", content).vocabulary.tolist() == ["tax", "war"]


def test_a_record_with_prose_of_its_own_is_not_read_for_its_comments():
    post = {"year": 1990, "summary": "The council voted to dredge the inner basin before next winter."}
    assert "dredge" in read("in.json", json.dumps([post | {"comments": [{"body": "tax"}]}])).vocabulary
