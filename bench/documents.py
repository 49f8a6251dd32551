"""Exports and documents beside their plain texts: python -m bench.documents. Needs LibreOffice and its hyphenation."""

import logging
import re
import subprocess
from collections import Counter
from functools import partial
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd

import tpf_fast
from bench.common import output, report, side_by_side
from bench.text import ROWS, table

_NAMESPACES = {"office": "office", "style": "style", "text": "text", "fo": "xsl-fo-compatible"}
_PAGE = """<office:document office:mimetype="application/vnd.oasis.opendocument.text" {namespaces}>
<office:styles><style:default-style style:family="paragraph"><style:paragraph-properties fo:text-align="justify"/>
<style:text-properties fo:language="en" fo:country="US" fo:hyphenate="true"/></style:default-style></office:styles>
<office:automatic-styles><style:page-layout style:name="p">
<style:page-layout-properties fo:page-width="15cm" fo:page-height="{height}cm" fo:margin="1cm">
<style:columns fo:column-count="2" fo:column-gap="1cm"/></style:page-layout-properties></style:page-layout>
</office:automatic-styles><office:master-styles><style:master-page style:name="Standard" style:page-layout-name="p">
<style:header><text:p>Printed Papers, Volume 7</text:p></style:header>
<style:footer><text:p>Page <text:page-number>1</text:page-number></text:p></style:footer></style:master-page>
</office:master-styles><office:body><office:text>{body}</office:text></office:body></office:document>"""
KINDS = ("pdf", "docx", "rtf")


def typeset(texts: dict[str, list[str]], folder: Path, height: int = 21) -> None:
    """Each text in two justified columns, under a running head, in a subfolder for each kind of file."""
    names = " ".join(f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{y}:1.0"' for x, y in _NAMESPACES.items())
    (folder / "txt").mkdir(parents=True)
    for name, paragraphs in texts.items():
        body = "".join(f"<text:p>{escape(text)}</text:p>" for text in paragraphs)
        page = '<?xml version="1.0" encoding="UTF-8"?>' + _PAGE.format(namespaces=names, body=body, height=height)
        (folder / f"{name}.fodt").write_text(page, "utf-8")
        (folder / "txt" / f"{name}.txt").write_text("\n\n".join(paragraphs), "utf-8")
    for kind in KINDS:
        command = ["soffice", "--headless", "--convert-to", kind, "--outdir", folder / kind, *folder.glob("*.fodt")]
        subprocess.run(list(map(str, command)), check=True, capture_output=True)


def _uses(folder: Path) -> Counter[str]:
    corpus = tpf_fast.read_corpus(folder, split=None, stop_words=None, min_df=1, max_df=1.0, progress=False)
    return Counter(dict(zip(np.asarray(corpus.vocabulary), corpus.counts.sum(axis=0).tolist(), strict=True)))


def _as_ris(frame: pd.DataFrame) -> str:
    """With the fields that Scopus gives."""
    fields = "AU  - Doe, A.\n" * 4 + "KW  - a keyword\n" * 5 + "T2  - A Journal\nVL  - 1\nSP  - 2\nAD  - A University\n"
    record = "TY  - JOUR\nTI  - Title {0}\n" + fields + "DO  - 10.1000/{0}\nPY  - {2}\nAB  - {1}\nER  -\n\n"
    return "".join(record.format(row.Index, re.sub(r"\s+", " ", row.text), row.year) for row in frame.itertuples())


def main() -> None:
    logging.disable()
    frame, figures = pd.read_csv(table(ROWS)), dict[str, object]()
    if not (folder := output("documents")).exists():
        speeches = list(frame[frame["id"].str.endswith(":0")].groupby("year"))[::4]
        typeset({f"{rows['year'].iloc[0]}_{n}": rows["text"].tolist() for n, (_, rows) in enumerate(speeches)}, folder)
        frame[:50_000][["text", "year"]].to_csv(folder / "records.csv", index=False)
        (folder / "records.ris").write_text(_as_ris(frame[:50_000]), "utf-8")
    plain, read = _uses(folder / "txt"), partial(tpf_fast.read_corpus, progress=False)
    for kind in KINDS:
        uses = _uses(folder / kind)
        wrong = (uses - plain).total() + (plain - uses).total()
        seconds = side_by_side({str(n): partial(read, folder / kind, threads=n) for n in (1, 2)}, 3)
        figures[kind] = (
            f"{wrong / plain.total():.3%} of {plain.total():,} words missing or added; seconds by threads {seconds}"
        )
    seconds = side_by_side({kind: partial(read, folder / f"records.{kind}") for kind in ("csv", "ris")}, 5)
    figures["50,000 records: RIS / CSV"] = f"{seconds['ris'] / seconds['csv']:.1f}; {seconds}"
    report("documents", figures)


if __name__ == "__main__":
    main()
