"""What the answer says, on the screen, the page and the figures alike."""

import html
import re
from dataclasses import replace

import pandas as pd
import pytest
from matplotlib.text import Text

import vivarium_blame
from tests import toy
from tests.results.made_up import job, without_page
from tests.runner.projects import undrawn
from vivarium_blame import terminal
from vivarium_blame.epidemiology.measures import MEASURES, Measure, Place, Wording
from vivarium_blame.results.report import page
from vivarium_blame.results.report.selection import selections
from vivarium_blame.results.report.sentences import checks, headline
from vivarium_blame.results.report.words import amount
from vivarium_blame.results.results import summaries_of
from vivarium_blame.runner.run_folder import JOB_FOLDERS, PLAN_FILES
from vivarium_blame.store.resolved import UNSEEN_COMPONENTS
from vivarium_blame.store.results_folder import LOCK
from vivarium_blame.store.run_file import RUN_FILE
from vivarium_blame.store.summaries import OUTPUT_FILES

CHD = {"deaths": -3, "direct_deaths": -4, "person_years": 5, "halys": 8, "expenditure": -50}


def made_up(folder, blame, **options):
    return without_page([job(folder, blame, **options)], folder / "out")


def screen(results, capsys):
    terminal.show_results(results, results.folder)
    return capsys.readouterr().out


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text)}


def test_over_a_lifetime_deaths_are_postponed_and_the_cost_per_haly_is_discounted(tmp_path):
    women = pd.DataFrame({"sex": ["female"], "age": "60-99"})
    rates = {"prevalence": 0.08, "incidence": 0.008, "case_fatality": 0.04, "disability_weight": 0.1}
    tables = {
        "population": women.assign(population=20_000, mortality_rate=0.03, yld_rate=0.2),
        "diseases": women.assign(disease="chd", **rates),
    }
    blame = {"discount": {"health": 0.03, "money": 0.03}, "willingness_to_pay": 20_000, "horizons": [5]}
    configuration = toy.selecting({"chd": {"incidence": 0.5}, "cost": {"per_head": 4000}, "label": "A pill"})
    configuration |= {"time": {"end": {"year": 2051}}, "blame": blame}
    with undrawn():
        results = vivarium_blame.run(
            toy.build(tmp_path, tables), engine="stratified", configuration=configuration
        )
    totals = results.summary.query("disease == 'total' and horizon == 40").set_index(
        ["discounted", "measure"]
    )
    plain, discounted = (totals.loc[it, "value"] for it in (False, True))
    answer = headline(summaries_of(results))
    deaths, years = amount(-plain["direct_deaths"]), amount(plain["person_years"])
    assert f"“A pill” postpones {deaths} deaths, gains {years} years of life" in answer
    price = amount(discounted["expenditure"] / discounted["halys"])
    assert answer.endswith(f"at 3% a year, it costs {price} per HALY gained, against a threshold of 20,000.")
    drawn = texts(results.plot_blame()) | texts(results.plot_by_year())
    assert {"Deaths postponed", "Years of life gained so far", "A pill: 40 years, undiscounted"} <= drawn
    assert "avert" not in " ".join([*drawn, results._repr_html_()])
    assert "Deaths averted" in texts(results.plot_blame(horizon=5))


@pytest.mark.parametrize(("net", "words"), [(-0.1, "postpones 8 deaths"), (-1, "averts 2 deaths")])
def test_a_lifetime_is_told_by_the_deaths_that_have_come_back(tmp_path, net, words):
    assert words in headline(summaries_of(made_up(tmp_path, {"chd": CHD | {"deaths": net}})))


def test_net_deaths_that_cancel_between_diseases_are_no_lifetime(tmp_path):
    results = made_up(tmp_path, {"chd": CHD, "flu": {"deaths": 3, "direct_deaths": 3.5}})
    assert "averts 0 deaths" in headline(summaries_of(results))


@pytest.mark.parametrize(
    ("halys", "cost", "ending"),
    [
        (8, 0, "comes from chd."),
        (8, 130, "it costs $10 per HALY gained."),
        (8, 20, "it at least pays for itself, with no loss of health."),
        (-8, 130, "it saves no money and gains no health."),
        (-8, 10, "it saves $5 per HALY lost."),
    ],
)
def test_an_interventions_cost_brings_its_worth_into_the_answer(tmp_path, halys, cost, ending):
    blame = {"chd": CHD | {"halys": halys}, "intervention": {"expenditure": cost}}
    assert headline(summaries_of(made_up(tmp_path, blame, settings={"currency": "$"}))).endswith(ending)


def test_a_new_measure_needs_only_its_declaration(tmp_path, monkeypatch, capsys):
    wording = Wording(-1, "Falls averted", "falls averted", "averts {} falls", "adds {} falls", Place.ANSWER)
    monkeypatch.setitem(MEASURES, "falls", Measure("falls", wording))
    results = made_up(tmp_path, {"chd": CHD | {"falls": -21}})
    shown = screen(results, capsys)
    assert "averts 42 falls" in " ".join(shown.split()) and re.search(r"(?m)^total .* 42\.0$", shown)
    assert "Falls averted, female" in page.page(summaries_of(results))
    panel = results.plot_blame().axes[-1]
    assert (panel.get_xlabel(), panel.patches[0].get_width()) == ("Falls averted", 42)


def test_every_place_takes_its_numbers_from_the_best_engine(tmp_path, capsys):
    results = made_up(tmp_path, {"flu": {}, "chd": CHD, "intervention": {"expenditure": 130}})
    summaries = summaries_of(results)
    for name, table in summaries.tables.items():
        if "engine" in table:
            halved = table.assign(**{it: table[it] / 2 for it in ("value", "cost_per_haly") if it in table})
            summaries.tables[name] = pd.concat([table, halved.assign(engine="stratified")], ignore_index=True)
    summaries.runs[0]["engines"].append("stratified")
    assert results.best_engine == "stratified"
    shown, text = screen(results, capsys), html.unescape(page.page(summaries))
    for said in (" ".join(shown.split()), text):
        assert (
            "averts 3 deaths, gains 8 HALYs" in said
            and "costs 5 per HALY" in said
            and "Exactly 0: flu." in said
        )
        assert "16.0" not in said
    assert re.search(r"(?m)^chd +3.00 .*\nintervention's cost .*\ntotal +3.00 ", shown)
    assert text.index('id="economics"') < text.index('id="scenarios"')
    assert [bar.get_width() for bar in results.plot_blame().axes[0].patches[::3]] == [3, 6]
    assert list(results.plot_by_year().axes[1].lines[0].get_ydata()) == [1.5, 3]


def test_a_caveat_stands_once_and_beside_the_answer(tmp_path):
    summaries = summaries_of(made_up(tmp_path, {"chd": CHD}))
    shown = page.opening(replace(summaries, caveats=["It is off."], warnings=["It is off.", "It drifts."]))
    assert shown.count("It is off.") == 1 and shown.index("It is off.") < shown.index("Before you quote")


def test_an_answer_that_nothing_checks_says_so(tmp_path):
    (only,) = selections(summaries_of(made_up(tmp_path, {"chd": CHD})))
    assert checks(only) == ["This is the classical life table's answer, and no microsimulation checks it."]


def test_a_life_table_that_cannot_see_a_component_does_not_merely_show_no_change(tmp_path):
    results = made_up(tmp_path, {"chd": {}}, gaps=[f"{UNSEEN_COMPONENTS}: mine."])
    assert "shows no change. But a life table cannot see all of this model" in headline(summaries_of(results))


def test_the_page_says_what_each_entry_of_the_folder_is_for(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_ILLUSTRATED", 0)
    text = page.page(summaries_of(made_up(tmp_path, {"chd": CHD})))
    named = {name.rstrip("/") for names in re.findall("<dt><code>(.*?)<", text) for name in names.split(", ")}
    assert named == {*OUTPUT_FILES, *PLAN_FILES, *JOB_FOLDERS, RUN_FILE, LOCK}
