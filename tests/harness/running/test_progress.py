"""The time that remains is forecast only once there is a sound pace to go by."""

from sigmalab.harness.running.progress import Pace


def test_a_slow_start_gives_no_forecast_and_does_not_enter_the_later_ones():
    pace = Pace(total=100_000)
    for second in (8, 16, 24):  # each block compiles, and hands in a single replication
        pace.advance(1, now=second)
        assert pace.forecast(now=second) == ""
    forecasts = []
    for second in range(25, 35):
        pace.advance(4000, now=second)
        forecasts.append(pace.forecast(now=second))
    assert forecasts[:3] == ["", "", ""]
    assert forecasts[3:] == [f"about {seconds} s remaining" for seconds in range(21, 14, -1)]


def test_a_long_run_has_a_forecast_early():
    pace = Pace(total=100)
    for minute in (6, 12, 18):
        pace.advance(1, now=60 * minute)
    assert pace.forecast(now=60 * 18) == "about 9.7 h remaining"
