from dataclasses import replace
from datetime import date
from html.parser import HTMLParser

from cdfpca_core.project.work import Note, Project
from cdfpca_core.reading import table_from_frame
from cdfpca_core.report import report_html
from cdfpca_core.version import __version__
from tests.support import HOSTILE, SETTINGS, frame


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.words = [], set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        if self.tags and self.tags[-1] not in ("script", "style"):
            self.words += data


def test_the_report_is_whole_self_contained_and_keeps_text_as_text():
    readings = frame(responses=2, step=-0.03).rename(columns={"mode1_hz": HOSTILE})
    settings = replace(
        SETTINGS, responses=(HOSTILE, "mode2_hz"), events=[("2021-05-10", "2021-05-12", HOSTILE)]
    )
    notes = (
        Note(date(2021, 5, 20), date(2021, 5, 21), "confirmed", "</script><img src=x> bearing"),
        Note(date(2020, 9, 2), date(2020, 9, 2), "open", "An inspection"),
    )
    project = Project(table_from_frame(readings), settings, notes=notes, simulated=True).fitted()
    page = Page(report_html(project, project.result()))
    assert page.tags.count("script") == 2 and page.tags.count("figure") >= 6
    assert not {"img", "a", "link"} & set(page.tags) and not {"src", "href"} & page.attributes
    for words in (
        *("In alarm on", "Simulated data", "Caveats", "Data check", "Bootstrap runs", __version__),
        *("Incidents", "Since", f"step in {HOSTILE}", "Notes on days without an incident"),
        *(f"Model of {HOSTILE}", ": confirmed", notes[0].text, "An inspection"),
    ):
        assert words in page.words
