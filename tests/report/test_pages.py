import re
from collections import Counter
from html.parser import HTMLParser

import numpy as np
import pytest

import burstkit as bk
from support.scaling import fgn

MARKUP = '<script>alert("x")</script>&amp; $\\frac$ </title><img src=x>.pcap'


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.attributes, self.texts = Counter(), [], []
        self.feed(markup)
        self.text = "\n".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags[tag] += 1
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data)


def self_contained(markup):
    page = Page(markup)
    assert not {"script", "link", "img", "iframe", "object"} & page.tags.keys()
    assert not re.search(r"https?:|@import|url\((?!#)", markup)
    ids = {value for name, value in page.attributes if name == "id"}
    targets = {value for name, value in page.attributes if name.endswith(("href", "src"))}
    assert {target.removeprefix("#") for target in targets} <= ids
    assert not re.search(r"\bnan\b", markup)
    return page


def test_the_comparison_page(bursty, comparison, tmp_path):
    models = dict(zip(["blind", MARKUP], comparison.models, strict=True))
    report = bk.compare(bursty, models, seeds=2, utilizations=[0.5, 0.8], name=MARKUP + "\udcff")
    report.save(tmp_path / "report.html")
    page = self_contained((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert page.texts.count(f"Models against {MARKUP}?") == 2
    parts = [report.verdict, "Where not to trust", "Models by buffer error", "in steps of"]
    parts += ["Bytes in", "Autocovariance", "Logscale diagram of", "Linear multiscale diagram of"]
    parts += ["Multifractal spectrum", "Loss at 50%", "Wait at 80%", "Queue tail at 80%"]
    places = [page.text.index(part) for part in parts]
    assert places == sorted(places)
    assert page.tags["svg"] == 3 * 3 + 6 + 6 + 3 * 2
    assert Page(report._repr_html_()).tags.keys().isdisjoint({"script", "img"})


def test_the_analysis_page(bursty):
    page = self_contained(bk.analyze(bursty, name=MARKUP).to_html())
    assert f"Analysis of {MARKUP}" in page.texts
    assert page.tags["svg"] == 3 + 8 + 6 + 5


def test_the_page_of_a_bare_array_leaves_out_what_needs_amounts():
    page = self_contained(bk.analyze(fgn(0.7, 2000)).to_html())
    assert "Logscale diagram" in page.texts
    assert "Index of dispersion" not in page.texts


@pytest.mark.parametrize("span", [0.0001, 0.3])
def test_a_trace_too_thin_for_statistics_is_still_compared(comparison, span):
    trace = bk.Trace(np.array([0, 0.2, 0.3, 1]) * span, [60, 0, 1500, 60])
    report = bk.compare(trace, comparison.best, seeds=2, utilizations=[0.5])
    assert np.isfinite(report.buffer_error).all()
    assert report.to_dict()["real"]["hurst"] is None
    assert "too short" in self_contained(report.to_html()).text
