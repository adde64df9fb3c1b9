import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from tests import toy
from tests.results.made_up import job
from vivarium_blame.results.outputs import write_outputs
from vivarium_blame.results.pairs import Pair
from vivarium_blame.results.report import page
from vivarium_blame.store.summaries import Summaries

SCRIPT = "<script>document.title='run'</script>"
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run "
    "--disable-background-networking --disable-component-update --disable-sync"
)
# The page allows no script, so another page holds it in a frame and measures it there.
PROBE = """<meta charset="utf-8"><pre></pre><iframe srcdoc="{page}" width="{width}" onload="
const page = this.contentDocument, all = selector => [...page.querySelectorAll(selector)];
all('details').forEach(part => part.open = true);
document.querySelector('pre').textContent = JSON.stringify({{
  text: page.body.innerText,
  scripts: all('script').length,
  outside: all('[src], [href]').map(e => e.getAttribute('src') || e.getAttribute('href'))
    .filter(a => !/^(data:|#)/.test(a)),
  pictures: all('img').map(picture => picture.naturalWidth),
  spill: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  clipped: all('.scroll').filter(box => box.scrollWidth > box.clientWidth).length,
  diseases: all('details.case .totalled')[0].innerText,
}})"></iframe>"""


@pytest.fixture
def browse(tmp_path):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []

    def measure(results, width=1100):
        text = (results.folder / "report.html").read_text("utf-8")
        (probe := tmp_path / "probe.html").write_text(
            PROBE.format(page=html.escape(text), width=width), "utf-8"
        )
        command = [
            chromium,
            *FLAGS.split(),
            *as_root,
            f"--user-data-dir={tmp_path / 'profile'}",
            "--dump-dom",
            probe.as_uri(),
        ]
        shown = subprocess.run(command, capture_output=True, check=True, encoding="utf-8", timeout=120).stdout
        return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", shown)[1]))

    return measure


def test_both_engines_on_a_phone(toy_model, tmp_path, browse):
    changes = {"chd": {"incidence": 0.5}, "cancer": {"case_fatality": 1.2}}
    for name in ("test", "baseline"):
        intervention = {"scenario": name, "scenarios": {"test": changes}}
        blame = {"synthetic": True, "sampling": "focused"}
        toy.record(toy_model, intervention=intervention, blame=blame).to_table().to_parquet(tmp_path / name)
    pairs = [Pair("toy", "test", None, 0, tmp_path / "test", tmp_path / "baseline")]
    results = write_outputs(pairs, tmp_path / "out", by=[])
    seen = browse(results, width=400)
    assert len(seen["pictures"]) == 4 and all(seen["pictures"])  # Two changes get a figure of their own.
    assert (seen["spill"], seen["outside"]) == (0, [])
    overflow = results.reservations["overflow"].sum()
    for phrase in (
        "Synthetic data",
        "The microsimulation agrees",
        f"cancer in {overflow:,}",
        "Monte Carlo error only",
    ):
        assert phrase in seen["text"]
    assert page.page(Summaries.read(results.folder)) == (results.folder / "report.html").read_text("utf-8")


def test_30_diseases_and_10_scenarios_with_awkward_names(tmp_path, browse, monkeypatch):
    monkeypatch.setattr(page, "MOST_ILLUSTRATED", 1)
    random = np.random.default_rng(0)
    diseases = [
        SCRIPT,
        "a disease whose name goes on for longer than any should",
        *(f"d{n}" for n in range(28)),
    ]
    scenarios = [SCRIPT, "$5 or $10", "健康", *(f"plan {n}" for n in range(7))]
    sizes = {"deaths": -100, "halys": 1000, "expenditure": 1e7, "income": 1e7}
    pairs = [
        job(
            tmp_path,
            {
                name: {measure: size * random.uniform(0.1, 1) for measure, size in sizes.items()}
                for name in diseases
            },
            scenario=scenario,
            draw=draw,
            notes=[SCRIPT],
            model={"configuration": {"name": SCRIPT}, "components": []},
        )
        for scenario in scenarios
        for draw in range(2)
    ]
    results = write_outputs(pairs, tmp_path / "out", by=[], warnings=[SCRIPT])
    seen = browse(results)
    assert (seen["scripts"], seen["spill"], seen["clipped"], seen["outside"]) == (0, 0, 0, [])
    assert len(seen["pictures"]) == 4 and all(seen["pictures"])
    assert all(name in seen["text"] for name in [*diseases, *scenarios])
    assert "<script" not in results._repr_html_()

    totals = results.summary.query("disease == 'total' and not discounted").pivot(
        index="scenario", columns="measure", values="value"
    )
    best = totals["halys"].idxmax()
    assert f"“{best}” averts" in seen["text"].split("Before you quote")[0]
    *parts, total = (
        int(n.replace(",", "")) for n in re.findall(r"^[^\t\n]+\t([\d,]+)$", seen["diseases"], re.M)
    )
    assert (len(parts), total) == (30, round(-totals.loc[best, "deaths"]))
    assert sum(parts) == pytest.approx(total, abs=len(parts) / 2)


def test_populations_that_nothing_changes_in_one_year(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_ILLUSTRATED", 1)
    pairs = [
        job(tmp_path, {"chd": {"expenditure": 0}}, population=name, years=1, synthetic=False)
        for name in ("north", "south")
    ]
    write_outputs(pairs, tmp_path / "out", by=[])
    text = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "In 2020, in all populations together, “plan” shows no change." in text
    assert "plan (south)" in text
    assert "Synthetic data" not in text
