"""A comparison of the other columns."""

from collections import Counter
from functools import lru_cache

import numpy as np
import pytest
from scipy.stats import spearmanr

import burstkit as bk
from support.requests import request_model, requests


def test_figures_are_those_of_the_trace_and_of_the_run():
    report = bk.compare(requests(), request_model("poisson"), seeds=[4], utilizations=[0.5])
    run, document = request_model("poisson").generate(requests().duration, 4), report.to_dict()
    for trace, figures in ((requests(), document["real"]), (run, document["models"][0])):
        tokens, user = figures["columns"]["tokens"], figures["columns"]["user"]
        values, keys = trace.columns["tokens"], trace.columns["user"].tolist()
        assert tokens["mean"] == pytest.approx(values.mean())
        assert tokens["with_size"] == pytest.approx(spearmanr(values, trace.sizes)[0], abs=1e-3)
        assert tokens["with_previous"] == pytest.approx(
            spearmanr(values[1:], values[:-1])[0], abs=1e-3
        )
        cached = lru_cache(16)(str)
        assert user["distinct"] == len({*map(cached, keys)})
        assert user["hits_16"] == pytest.approx(cached.cache_info().hits / len(keys))
        busiest = Counter(keys).most_common(len(set(keys)) // 100)
        assert user["heavy"] == pytest.approx(sum(uses for _, uses in busiest) / len(keys))
    # Poisson's gaps are independent, so no column can follow them as the real one does.
    assert "In the column tokens, the rank correlation with the gap is" in " ".join(report.limits)


def test_the_page_shows_each_column_and_keeps_names_as_text(tmp_path):
    real, odd = requests(2000), "<b>$x^{$"
    columns = {odd: [odd, "b"] * 1000, "user": real.columns["user"], "flat": np.zeros(2000)}
    trace = bk.Trace(real.times, real.sizes, columns=columns, kinds={"user": "key"})
    model = bk.fit(trace, "poisson")
    report = bk.compare(trace, {"plain": model.base, "ours": model}, seeds=2, utilizations=[0.5])
    report.save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for title in ("&lt;b&gt;$x^{$: commonest values", "user: reuse", "flat: values"):
        assert f"<figcaption>{title}</figcaption>" in page
    assert odd not in page
    assert "The column user" in str(report)
    assert "It does not make the column user." in report.limits
