"""The same four invented records, or articles, in each kind of export."""

import io
import zipfile
from html import escape

from tests.support import HERE

TEXTS = [
    "Rents rose faster than wages in most towns. Tenants moved away",
    "Schools with smaller classes teach reading better. Pupils gain",
    "Droughts empty reservoirs",
    "Turnout in Québec fell by 5% after the reform. Voters stayed home",
]
YEARS = [2010, 2011, 2012, 2013]
RIS = """Provider: A Publisher
Content: text/plain; charset="UTF-8"

TY  - JOUR
TI  - Housing
AU  - Doe, A.
AU  - Roe, B.
T2  - Urban Notes
PY  - 2010///
DO  - 10.1000/a1
AB  - Rents rose faster than wages
in most towns.
AB  - Tenants moved away
KW  - rent
wage
ER  -

Link to the full text: somewhere
C1  - Database: a stray tag

2.
TY  - JOUR
T1  - Classes
JF  - Teaching
Y1  - 2011/03/01/
N2  - Schools with smaller classes teach reading better.

Pupils gain
ER  -
TY  - CHAP
TI  - Droughts empty reservoirs
AB  - [No abstract available]
DA  - March 2012
ER  -

TY - JOUR
TI - Voting
AB - Turnout in Québec fell by 5% after the reform. Voters stayed home
PY - 2013
ER -
"""
MEDLINE = """
PMID- 11
OWN - NLM
DP  - 2010 Mar 3
TI  - Housing
AB  - Rents rose faster than wages
      in most towns. Tenants moved away
FAU - Doe, A.
FAU - Roe, B.
JT  - Urban Notes
AID - S0001 [pii]
AID - 10.1000/A1 [doi]

PMID- 12
DP  - 2011 Jan-Feb
TI  - Classes
AB  - Schools with smaller classes teach reading better. Pupils gain
CI  - Copyright 2011 Somebody.
JT  - Teaching

PMID- 13
DP  - 2012 Winter
BTI - Droughts empty
      reservoirs

PMID- 14
DP  - 2013
TI  - Voting
OAB - Turnout in Québec fell by 5% after the reform. Voters stayed home
"""
WEB_OF_SCIENCE = """FN Clarivate Analytics Web of Science
VR 1.0
PT J
AU Doe, A.
   Roe, B.
TI Housing
SO Urban Notes
ID NO-ID; KEYWORDS
AB Rents rose faster than wages in most towns.
   Tenants moved away. (C) 2010 Elsevier B.V. All rights reserved.
PY 2010
DI 10.1000/a1
UT WOS:1
DA 2021-03-02
ER

PT J
TI Classes
SO Teaching
AB Schools with smaller classes teach reading better. Pupils gain
PY 2011
UT WOS:2
ER

PT B
TI Droughts empty
   reservoirs
EA MAR 2012
UT WOS:3
ER

PT J
TI Voting
AB Turnout in Québec fell by 5% after the reform. Voters stayed home
PY 2013
UT WOS:4
ER

EF
"""
BIBTEX = r"""Scopus
EXPORT DATE: 2 March 2021

@string{un = "Urban Notes"}
@ARTICLE{van Doe2010,
  Author = {Doe, A.; Roe, B.},
  Title = {{Housing}},
  Journal = un,
  Year = 2010,
  DOI = {10.1000/a1},
  Abstract = {Rents rose \textit{faster} than {W}ages
     in most towns. Tenants moved away},
  note = {one}, note = {two},
}
@article{same, title = "Classes", journaltitle = {Teaching}, date = {2011-03-01},
  abstract = "Schools with smaller classes teach reading better. Pupils gain"}
@comment{nothing}
@book{same, title = {Droughts~empty reservoirs}, year = {{2012}}}
@article{d, title = {Voting}, year = {2013}, month = jan,
  abstract = {Turnout in Qu{\'e}bec fell by 5% after the reform. Voters stayed home}}
"""
DATES = [
    "March 1, 2010 Monday",
    "Dienstag 1. März 2011",
    "jeudi 1er mars 2012",
    "1 de marzo de 2013 viernes 3:45 PM GMT",
]


def numbered_news():
    tags = [("BYLINE", "LENGTH", "LOAD-DATE"), ("AUTOR", "LÄNGE", "UPDATE"), ("AUTEUR", "LONGUEUR", "DATE-CHARGEMENT")]
    parts = ["Download Request: Selected Items: 1-4\nTime Of Request: Friday, March 20, 2020"]
    for i, (text, date) in enumerate(zip(TEXTS, DATES, strict=True)):
        (byline, length, loaded), (headline, _, body) = tags[i % 3], text.partition(". ")
        number = [f"{i + 1} of 4 DOCUMENTS", f"Dokument {i + 1} von 4", f"Document {i + 1} de 4"][i % 3]
        parts += [f"{number:>50}", f"{'The Euro 2020 Post':>40}", f"{date:>50}\n{'Late Edition':>40}", headline]
        parts += [f"{byline}: Ann\nWriter", f"{length}: 9 words", "DATELINE: Atlantis", body.replace(" ", "\n", 1)]
        parts += ["URL: gone", f"{loaded}: May 2, 2020", "GRAPHIC: A picture", "of something", "Copyright 2010 Post"]
    return "\n\n".join(parts) + "\n"


def uni_paragraphs(rows=range(4)):
    parts = [
        "Date and Time: Friday, March 20, 2020",
        "Job Number: 1",
        "Documents (4)",
        "1. A list",
        "Client/Matter: -None-",
    ]
    for i in rows:
        headline, _, body = TEXTS[i].partition(". ")
        parts += [headline, "The Euro 2020 Post", DATES[i], "Copyright 2020 Post All Rights Reserved"]
        parts += ["Section:\u00a0NEWS; Pg. 1", "Length:\u00a09 words", "Byline:\u00a0Ann Writer", "Body", body]
        parts += [*["Graphic", "A picture", "Classification", "Language:\u00a0ENGLISH"][: 4 * (i % 2)]]
        parts += ["Load-Date:\u00a0May 2, 2020", "End of Document"]
    return parts


def factiva_paragraphs(is_indexed=False):
    parts = []
    for i, (text, year) in enumerate(zip(TEXTS, YEARS, strict=True)):
        headline, _, body = text.partition(". ")
        fields = {"SE": "Business", "HD": headline, "BY": "By Ann Writer", "WC": "1,009 words", "PD": f"1 März {year}"}
        fields |= {"ET": "10:30", "SN": "The Post", "SC": "POST", "PG": "A4", "LA": "English", "CY": "(c) 2020 Post"}
        fields |= {"LP": body} | ({"NS": "gcat : General News"} if is_indexed else {})
        fields |= {"PUB": "Post Newspapers Ltd." * bool(body), "AN": f"Document POST0000{year}0301e6310000{i}"}
        parts += [x for pair in fields.items() if pair[1] for x in pair[not is_indexed :]]
    return [*parts, "Search Summary", "Timestamp", "5 December 2023 9:12"]


def page(paragraphs, title=""):
    """With the breaks that a browser adds on saving, and with a search word marked."""
    blocks = (escape(text).replace("Tenants", "<b>Ten</b>ants").replace(" ", " \n", 1) for text in paragraphs)
    body = "".join(f'<DIV CLASS="c1"><P>{text}</P></DIV><!-- <DOC> -->' for text in blocks)
    head = f"<title>{title}</title><style>{'p{margin:0}' * 999}</style>"
    return f"<html><head>{head}</head><body>{body}</body></html>".encode()


def docx(paragraphs, xml=""):
    body = xml + "".join(f"<w:p><w:r><w:t>{escape(text)}</w:t></w:r></w:p>" for text in paragraphs)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("[Content_Types].xml"), "<Types/>")
        archive.writestr("word/document.xml", f'<w:document xmlns:w="w"><w:body>{body}</w:body></w:document>')
    return file.getvalue()


def rtf(paragraphs):
    lines = ("".join(c if c.isascii() else f"\\u{ord(c)}?" for c in text) for text in paragraphs)
    return ("{\\rtf1\\ansi\n" + "\\par\n".join(lines) + "\\par}").encode()


def pdf(pages):
    """From each page's lines."""
    font = "<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>>>>>"
    kids = " ".join(f"{3 + 2 * i} 0 R" for i in range(len(pages)))
    objects = ["<</Type/Catalog/Pages 2 0 R>>", f"<</Type/Pages/Count {len(pages)}/Kids[{kids}]>>"]
    for i, lines in enumerate(pages):
        text = "BT /F 10 Tf 12 TL 50 800 Td " + " ".join(f"<{line.encode('cp1252').hex()}> '" for line in lines) + " ET"
        objects.append(f"<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Resources{font}/Contents {4 + 2 * i} 0 R>>")
        objects.append(f"<</Length {len(text)}>>\nstream\n{text}\nendstream")
    body = "".join(f"{n} 0 obj\n{content}\nendobj\n" for n, content in enumerate(objects, 1))
    return f"%PDF-1.4\n{body}trailer\n<</Root 1 0 R>>\n%%EOF\n".encode()


RECORDS = {".ris": RIS, ".nbib": MEDLINE, ".ciw": WEB_OF_SCIENCE, ".bib": BIBTEX}
NEWS = {
    ".TXT": numbered_news().encode(),
    "old.docx": docx(numbered_news().replace("\n   ", "\n\n").split("\n\n")),
    "uni.txt": "\r".join(uni_paragraphs()).encode(),
    ".DOCX": docx(uni_paragraphs()),
    ".rtf": rtf(uni_paragraphs()),
    ".html": page(numbered_news().replace("\n   ", "\n\n").split("\n\n")),
    ".pdf": pdf([uni_paragraphs([]), *(["Page 1 of 1", *uni_paragraphs([i])[5:]] for i in range(4))]),
}
FACTIVA = {
    ".txt": "\n".join([*factiva_paragraphs(), ""]).encode(),
    ".rtf": rtf(factiva_paragraphs()),
    ".html": page(factiva_paragraphs(), "Factiva"),
    ".pdf": pdf([[*factiva_paragraphs()[:-3], "Page 1 of 1 © 2023 Factiva, Inc. All rights reserved."]]),
    "indexed.txt": "\n\n".join([*factiva_paragraphs(True), ""]).encode(),
    "indexed.rtf": rtf(factiva_paragraphs(True)).replace(b"\\par", b"\\cell"),
}


def samples():
    r = {path.name: path.read_bytes() for path in (HERE / "files" / "r").glob("quanteda*")}
    return {name: text.encode() for name, text in RECORDS.items()} | NEWS | r | {f"f{x}": y for x, y in FACTIVA.items()}
