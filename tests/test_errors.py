import pytest

from vivarium_blame.errors import nearest, suggest


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("cdh", "chd"), ("Remision", "remission"), ("casefatality", "case_fatality"), ("start", "start_year")],
)
def test_a_slip_gets_its_name(typed, meant):
    assert nearest(typed, ["chd", "remission", "remission_apc", "case_fatality", "start_year"]) == meant


@pytest.mark.parametrize(
    ("typed", "valid"),
    [
        ("dose", "sex"),
        ("se", "sd sex"),
        ("births_thousands", "births"),
        ("log_relative_risk", "relative_risk"),
        ("median", "mean"),
        ("minimum", "maximum"),
        ("yll_rate", "yld_rate"),
        ("odds_ratio", "rate_ratio"),
        ("mortality", "mortality_apc mortality_rate"),
        ("ckd", "chd"),
        ("male", "female"),
        ("maori", "non_maori"),
        ("liver_cancer", "lung_cancer"),
        ("hepatitis_c", "hepatitis_b"),
        ("type1_diabetes", "type2_diabetes"),
    ],
)
def test_a_name_that_means_something_else_is_never_offered(typed, valid):
    assert suggest(typed, valid.split()) == f"Choose from: {', '.join(valid.split())}."
