"""Prices, moments and pandas' other layouts give the portfolio of the returns that they stand for."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from test_portfolio import long_only, market, sharpe

import qfrac

DATES = pd.date_range("2020-01-01", periods=61, name="date")
PRICES = pd.DataFrame(50 * np.cumprod(1 + market(0, 61, 4) / 3, axis=0), DATES, ["D", "A", "C", "B"])
RETURNS = PRICES.pct_change().iloc[1:]
QUOTES = pd.concat({"Close": PRICES, "Volume": PRICES * 0 + 1e6}, axis=1)
MOMENTS = RETURNS.cov().assign(mean=RETURNS.mean())


def long(table, **more):
    return table.reset_index().melt("date", var_name="ticker").assign(**more)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (RETURNS, {}),
        (PRICES, {"prices": True}),
        (PRICES.iloc[::-1], {"prices": True}),
        (PRICES.set_axis(DATES.strftime("%Y-%m-%d")).iloc[::-1], {"prices": True}),
        (QUOTES, {"prices": True, "field": "Close"}),
        (QUOTES.swaplevel(axis=1), {"prices": True, "field": "Close"}),
        (MOMENTS, {"moments": True}),
        (MOMENTS.sort_index(), {"moments": True}),
        (long(RETURNS), {}),
        (long(RETURNS).set_index("date"), {}),
        (RETURNS.stack(), {}),
        (RETURNS.reset_index(drop=True).stack(), {}),
        (long(PRICES, volume=7).sample(frac=1, random_state=0), {"prices": True, "field": "value"}),
        (long(PRICES).astype({"date": str}).sample(frac=1, random_state=0), {"prices": True}),
    ],
)
def test_every_layout_gives_the_same_portfolio(table, options):
    excess = RETURNS.to_numpy() - 1e-4
    weights = long_only(excess)
    result = qfrac.portfolio(table, risk_free=1e-4, **options)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(sharpe(excess, weights), rel=1e-6)
    assert result.weights[RETURNS.columns].to_numpy() == pytest.approx(weights, abs=1e-5)


def test_a_long_table_of_numbers_only():
    table = long(RETURNS.set_axis([10107, 14593, 11850, 12490], axis=1)).rename(columns={"ticker": "permno"})
    table = table.assign(date=table["date"].dt.strftime("%Y%m%d").astype(int)).astype({"permno": int})
    assert qfrac.portfolio(table).weights.to_numpy() == pytest.approx(qfrac.portfolio(RETURNS).weights.to_numpy())


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (PRICES, {}, "prices=True"),
        (PRICES.to_numpy(), {}, "prices=True"),
        (long(PRICES), {}, "prices=True"),
        (RETURNS + 1, {}, "gross returns"),
        (RETURNS.cov(), {}, "moments=True"),
        (MOMENTS, {}, "moments=True"),
        (QUOTES, {}, "field="),
        (QUOTES, {"prices": True}, "field="),
        (QUOTES, {"field": "Open"}, "not among"),
        (long(PRICES, volume=7), {"prices": True}, "field="),
        (pd.concat([long(RETURNS), long(RETURNS).head(1)]), {}, "twice"),
        (long(RETURNS).iloc[1:], {}, "is nan"),
        (RETURNS, {"prices": True}, "above 0"),
        (RETURNS, {"field": "Close"}, "field: needs"),
        (RETURNS.cov(), {"moments": True}, "named mean"),
        (MOMENTS, {"moments": True, "periods": 2}, "need the returns"),
        (MOMENTS, {"moments": True, "objective": "predictability"}, "need the returns"),
        (np.array([[1, 2, 0.1], [2, 1, 0.1]]), {"moments": True}, "negative"),
    ],
)
def test_what_is_not_returns_is_refused(table, options, message):
    with pytest.raises(qfrac.InputError, match=message):
        qfrac.portfolio(table, **options)


def test_returns_under_two_levels_of_labels_stay_as_they_are():
    best = qfrac.portfolio(RETURNS).objective
    by_style = RETURNS.set_axis(pd.MultiIndex.from_product([["small", "big"], ["low", "high"]]), axis=1)
    assert qfrac.portfolio(by_style).objective == best
    for months in (range(1, 13), pd.date_range("2020", periods=12, freq="MS").strftime("%b")):
        by_month = RETURNS.set_axis(pd.MultiIndex.from_product([range(2015, 2020), months], names=["year", "month"]))
        assert qfrac.portfolio(by_month).objective == best


def test_the_table_can_be_declared_to_hold_returns():
    result = qfrac.portfolio(PRICES, prices=False)
    assert result.objective == pytest.approx(sharpe(PRICES.to_numpy(), result.weights.to_numpy()))


def test_series_beside_prices_lose_their_oldest_row():
    rates = pd.Series(np.linspace(0, 2e-3, 61), DATES)
    best = qfrac.portfolio(RETURNS, risk_free=rates.iloc[1:]).objective
    for given in (rates, rates.iloc[1:], rates.to_numpy()[::-1]):
        assert qfrac.portfolio(PRICES.iloc[::-1], prices=True, risk_free=given).objective == pytest.approx(best)


@pytest.mark.parametrize("options", [{}, {"shrinkage": 0.3}, {"long_short": True, "max_gross": 1.3}])
def test_singular_moments_agree_with_their_returns(options):
    returns = market(2, 25, 30)
    result = qfrac.portfolio(np.column_stack([np.cov(returns.T), returns.mean(axis=0)]), moments=True, **options)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(qfrac.portfolio(returns, **options).objective, rel=2e-6)


def test_read_table_spreads_a_long_file(tmp_path):
    long(PRICES, volume=7).to_csv(tmp_path / "long.csv", index=False)
    table = qfrac.read_table(tmp_path / "long.csv", series=True, field="value")
    assert table.columns == list(PRICES.columns)
    assert table.values == pytest.approx(PRICES.to_numpy())


def walk(rows):
    steps = np.random.default_rng(0).normal(0.004, 0.01, (rows, 3))
    return pd.DataFrame(100 * np.cumprod(1 + steps, axis=0), columns=list("ABC"))


def test_prices_are_not_put_in_the_order_of_leftover_row_numbers():
    with pytest.raises(qfrac.InputError, match="reset_index"):
        qfrac.portfolio(walk(30).set_axis(range(29, -1, -1)), prices=True)


@pytest.mark.parametrize("style", ["%m%d%Y", "%d%m%Y", "%a %b %d 16:00:00 %Y"])
def test_prices_are_not_moved_on_the_word_of_a_doubtful_date(style):
    dates = pd.date_range("2023-12-15", periods=30).strftime(style)
    with pytest.raises(qfrac.InputError, match="date"):
        qfrac.portfolio(walk(30).set_axis(dates), prices=True)


def test_a_range_of_dates_ignores_a_column_of_row_numbers(tmp_path):
    prices = walk(3000).assign(Date=pd.date_range("2016-01-01", periods=3000))[["Date", *"ABC"]]
    answers = []
    for index in (True, False):
        prices.to_csv(tmp_path / "prices.csv", index=index)
        command = ["qfrac", "portfolio", tmp_path / "prices.csv", "--prices", "--from", "2023", "--json"]
        answers.append(json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["objective"])
    assert answers[0] == answers[1]


@pytest.mark.parametrize("sheet", ["old", 2])
def test_read_table_takes_a_sheet(sheet):
    workbook = Path(__file__).parents[2] / "qfrac-data/tests/data/funds.xlsx"
    assert qfrac.read_table(workbook, sheet=sheet).values.tolist() == [[1], [2]]
    with pytest.raises(qfrac.InputError, match="is not among"):
        qfrac.read_table(workbook, sheet="Costs")
