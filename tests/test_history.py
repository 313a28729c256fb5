import math
from datetime import date

import pytest

from sublin_spark.errors import InputError
from sublin_spark.history import history
from sublin_spark.sinks import write_estimates
from tests.cli.helpers import an_estimate, hide_spark


@pytest.fixture
def table(tmp_path, monkeypatch):
    hide_spark(monkeypatch)
    return tmp_path / "estimates"


def write(table, day, estimate, *, graph="g", run_id=None, **parameters):
    when = date(2025, 1, day)
    run_id = run_id or str(when)
    write_estimates(
        [estimate], table, graph=graph, run_id=run_id, run_date=when, parameters=[parameters]
    )


def test_only_intervals_that_do_not_overlap_are_flagged(table):
    values = {1: 1000.0, 2: 1080.0, 3: 1161.0, 4: 1100.0, 5: 550.0}
    for day in (4, 1, 5, 3, 2):  # as backfills come
        write(table, day, an_estimate(values[day], arm=40))
    found = history(table)
    assert [point.value for point in found.points] == list(values.values())
    assert [point.flag for point in found.points] == [None, None, "rose", None, "fell"]
    assert [point.run_date.day for point in found.changes] == [3, 5]
    assert found.points[0].change is None
    assert found.points[-1].change == -0.5
    assert list(found.to_pandas()["value"]) == list(values.values())


def test_runs_of_one_day_are_in_the_order_written(table):
    for run_id in "cab":
        write(table, 1, an_estimate(), run_id=run_id)
    assert [point.run_id for point in history(table).points] == list("cab")


def test_other_graphs_stars_and_filters_are_other_series(table):
    write(table, 1, an_estimate(10.0, 1, quantity="stars"), p=2)
    write(table, 2, an_estimate(100.0, 1, quantity="stars"), p=3)
    write(table, 3, an_estimate(200.0, 1, quantity="stars"), p=2, where="x > 1")
    write(table, 4, an_estimate(300.0, 1, quantity="stars"), p=2, graph="h")
    write(table, 5, an_estimate(400.0, 1))
    assert [point.change for point in history(table).points] == [None] * 5
    assert [point.value for point in history(table, graph="h").points] == [300]
    assert [point.value for point in history(table, quantities=["triangles"]).points] == [400]


def test_an_undefined_value_is_passed_over(table):
    for day, value in enumerate([0.5, math.nan, 0.25], start=1):
        write(table, day, an_estimate(value, 0.01, quantity="transitivity"))
    found = history(table)
    assert [point.flag for point in found.points] == [None, None, "fell"]
    assert "undefined" in str(found)


def test_the_first_point_shown_is_compared_with_the_last_one_hidden(table):
    write(table, 1, an_estimate(1000.0))
    write(table, 2, an_estimate(2000.0))
    (point,) = history(table, since=date(2025, 1, 2)).points
    assert (point.flag, point.change) == ("rose", 1.0)


def test_a_filter_that_matches_nothing_says_what_there_is(table):
    write(table, 1, an_estimate(), graph="friends")
    with pytest.raises(InputError, match=r"no graph 'freinds'.*'friends'"):
        history(table, graph="freinds")
    with pytest.raises(InputError, match="no estimates since 2026-01-01"):
        history(table, since=date(2026, 1, 1))


def test_the_plot_draws_bands_and_marks(table, tmp_path):
    write(table, 1, an_estimate(1000.0))
    write(table, 2, an_estimate(2000.0))
    write(table, 3, an_estimate(1900.0, low=0.0, high=math.inf, converged=False))
    figure = history(table).plot(tmp_path / "plots" / "history.png")
    assert (tmp_path / "plots" / "history.png").read_bytes().startswith(b"\x89PNG")
    (axes,) = figure.axes
    assert {line.get_label(): list(line.get_ydata()) for line in axes.lines} == {
        "estimate": [1000, 2000, 1900],
        "changed beyond both intervals": [2000],
        "not converged": [1900],
    }
    (band,) = axes.collections[0].get_paths()
    assert set(band.vertices[:, 1]) == {960, 1040, 1960, 2040, 0}
    with pytest.raises(InputError, match=r"\.png"):
        history(table).plot(tmp_path / "history.doc")


def test_users_text_stays_text(table, tmp_path):
    write(table, 1, an_estimate(), graph=r"<b>$\nosuch$", run_id="<i>", where="a < 1")
    found = history(table)
    assert not any(tag in found._repr_html_() for tag in ("<b>", "<i>", "a < 1"))
    found.plot(tmp_path / "history.svg")
    assert r"$\nosuch$" in (tmp_path / "history.svg").read_text()
