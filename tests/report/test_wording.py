"""Chances, intervals, warnings and the date, as people read them."""

import pytest

from fdtpipe.errors import InputError
from fdtpipe.report.brief_warnings import in_brief
from fdtpipe.report.day import day_in_words
from fdtpipe.report.wording import chance, interval, number, percent, whole_percent


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0, "0%"),
        (-1e-17, "0%"),
        (0.5, "50.0%"),
        (0.001, "0.10%"),
        (0.000999, "1 in 1,000"),
        (2.4e-4, "1 in 4,200"),
        (6.6e-6, "1 in 150,000"),
        (1 / 99_900, "1 in 100,000"),
        (4e-7, "1 in 2,500,000"),
        (1e-10, "1 in 10 billion"),
        (4e-13, "1 in 2.5 trillion"),
        (2e-20, "1 in 5.0 x 10^19"),
        (2.0**-1074, "1 in 2.0 x 10^323"),
        (0.9998, "99.980%"),
        (0.9999, "99.990%"),
        (1 - 6.6e-6, "all but 1 in 150,000"),
        (1, "100%"),
    ],
)
def test_a_chance(share, text):
    assert percent(share) == text


def test_no_share_short_of_all_reads_as_all():
    shares = [0, 0.0004, 0.004, 0.96, 0.996, 0.9996, 1, -0.25]
    assert list(map(whole_percent, shares)) == [
        "0%",
        "under 0.1%",
        "0.4%",
        "96%",
        "99.6%",
        "over 99.9%",
        "100%",
        "-25%",
    ]


def test_small_figures_have_no_exponent():
    assert number(7.72e-5) == "0.0000772"
    assert chance(2e-4, 2e-5, 10**6) == "1 in 5,000 ± 10% of that"
    assert chance(0.25, 0.002, 40_000) == "25.0% ± 0.2%"
    assert chance(0, 1e-6, 30_000) == "under 1 in 10,000 (not drawn)"


def test_an_interval_whose_ends_print_alike_is_left_out():
    assert interval(0.78701, 0.78704) == interval(1e-4, 1.001e-4) == interval(None, None) == ""
    assert interval(1e-4, 0.02) == "1 in 10,000 to 2.0%"


def test_the_first_page_has_the_gravest_warnings_in_brief():
    claim = "The rows hold 26 contradictions, where states that are no better give a better outcome"
    wall = f"{claim}: {'row 104 against row 84; ' * 12}and more. They were left out."
    advice = "An order may be wrong: reversing `a` removes 9 of 9 contradictions."
    warnings = [f"{advice} {'Check it. ' * 20}", wall, "Skipped raw: too large.", f"rows.csv: {'x' * 300}", "A fourth."]
    first, second, third = in_brief(warnings)
    assert (first, second) == (advice, f"{claim}.")
    assert third.startswith("rows.csv: xxx") and len(third) <= 150


def test_the_date_can_be_fixed(monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", str(32 * 86400 - 1))
    assert day_in_words() == "1 February 1970"
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "yesterday")
    with pytest.raises(InputError, match="SOURCE_DATE_EPOCH must be whole seconds"):
        day_in_words()
