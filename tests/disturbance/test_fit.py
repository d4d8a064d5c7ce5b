import numpy as np
import pytest

from cosim import InputError
from cosim.disturbance import DailyFit, Fourier, Square, Triangular

T = 48


def live_days(fit, truth, forecast, days):
    """``forecast(rows)`` is issued every two steps. Yields at each midnight, after the fit."""
    for day in range(days):
        fit.begin_day(forecast(slice(day * T, (day + 2) * T)))
        yield day
        for t in range(T):
            if t and t % 2 == 0:
                fit.revise(t, forecast(slice(day * T + t, (day + 2) * T + t)))
            fit.measure(truth[day * T + t])


def weather(random, basis, days, noise=0.05):
    Phi = basis.matrix(T)
    theta = 5 + random.normal(size=(days + 3, Phi.shape[1]))
    return ((theta @ Phi.T).ravel() + noise * random.normal(size=(days + 3) * T))[:, None]


@pytest.mark.parametrize("basis", [Fourier(2), Triangular(6), Square(4)])
def test_the_updates_give_the_batch_posterior(basis):
    """Against Gaussian conditioning on all measurements at once, with a dense AR(1) covariance."""
    random = np.random.default_rng(0)
    truth, fit, seen = weather(random, basis, 6), DailyFit([basis], T), 20
    for day in live_days(fit, truth, lambda rows: truth[rows] + random.normal(), 6):
        if day == 5:
            break
    (theta,), (P,), Phi = fit.theta, fit.covariance, basis.matrix(T)[:seen]
    rho = fit._residual.factor()[0]
    scale = np.sqrt((fit._forecast**2).mean() + (fit._past.mean**2).mean())
    shocks = fit._residual.sd(1e-3 * scale)[:seen, 0] * np.sqrt(1 - rho**2)
    shocks *= fit._calibration.factor
    shocks[0] /= np.sqrt(1 - rho**2)
    lag = np.arange(seen)[:, None] - np.arange(seen)
    colour = np.tril(rho ** np.abs(lag)) * shocks
    w = truth[5 * T : 5 * T + seen]
    gain = P @ Phi.T @ np.linalg.inv(Phi @ P @ Phi.T + colour @ colour.T)
    for row in w:
        fit.measure(row)
    assert fit.theta[0] == pytest.approx(theta + gain @ (w[:, 0] - Phi @ theta), abs=1e-6)
    assert fit.covariance[0] == pytest.approx(P - gain @ Phi @ P, abs=1e-6)
    assert np.trace(fit.covariance[0]) < np.trace(P)


def test_a_revised_forecast_gives_what_it_would_have_given_at_midnight():
    truth = weather(np.random.default_rng(1), Fourier(2), 1)
    wrong = truth[: 2 * T].copy()
    wrong[10:] += 2
    early, late = DailyFit([Fourier(2)], T), DailyFit([Fourier(2)], T)
    early.begin_day(truth[: 2 * T])
    late.begin_day(wrong)
    for t in range(10):
        early.measure(truth[t]), late.measure(truth[t])
    assert late.expected[T:] != pytest.approx(early.expected[T:], abs=0.5)
    late.revise(10, truth[10 : 2 * T])
    assert late.expected == pytest.approx(early.expected, abs=1e-3)


def test_an_exact_schedule_outvotes_a_run_of_equal_days():
    truth = np.tile(np.repeat([2.0, 15, 15, 2], T // 4), 12)[:, None]
    truth[8 * T :] = 2
    fit = DailyFit([Square(4)], T)
    for day in live_days(fit, truth, lambda rows: truth[rows], 9):
        assert fit.expected == pytest.approx(truth[day * T : (day + 2) * T], abs=0.05)


def test_a_useless_forecast_gives_way_to_the_past_days():
    random = np.random.default_rng(2)
    truth = np.tile(5 + np.sin(np.arange(T) * 2 * np.pi / T), 23)[:, None]
    junk = truth + 3 * random.normal(size=(23 * 4, 1)).repeat(T // 4, axis=0)
    fit = DailyFit([Fourier(1)], T)
    errors = [
        np.abs(fit.expected - truth[: 2 * T]).mean()
        for _ in live_days(fit, truth, lambda rows: junk[rows], 20)
    ]
    assert np.mean(errors[-5:]) < 0.1 < 0.5 < np.mean(errors[:3])


@pytest.mark.parametrize("revisions", ["noise", "news"])
def test_forecasts_are_averaged_only_where_that_helps(revisions):
    random = np.random.default_rng(3)
    truth = weather(random, Square(T), 16, noise=0)
    shocks = random.normal(size=(len(truth), T + 1)) / 3

    def forecast(rows):
        if revisions == "noise":
            return truth[rows] + random.normal(size=(2 * T, 1))
        # Each issue removes one of the shocks that the earlier ones did not know of.
        unknown = np.arange(T + 1) < np.arange(2 * T)[:, None] // 2 - 3
        return truth[rows] + (shocks[rows] * unknown).sum(axis=1, keepdims=True)

    fit = DailyFit([Square(T)], T)
    errors = [
        (fit.expected[:6] - truth[day * T : day * T + 6]) ** 2
        for day in live_days(fit, truth, forecast, 16)
    ]
    assert np.sqrt(np.mean(errors[6:])) < (0.4 if revisions == "noise" else 0.02)


def test_the_band_holds_about_as_many_steps_as_it_claims():
    random, basis = np.random.default_rng(4), Triangular(8)
    truth = weather(random, basis, 60, noise=0)
    forecast = truth + 0.4 * (weather(random, basis, 60, noise=0) - 5)
    fit, inside = DailyFit([basis], T), []
    for day in live_days(fit, truth, lambda rows: forecast[rows], 60):
        mean, sd = fit.band()
        inside.append(np.abs(mean - truth[day * T : (day + 1) * T]) < 2 * sd)
    assert 0.93 < np.mean(inside[10:]) < 0.98


def test_misuse_is_refused():
    fit = DailyFit([Square(2)], 4)
    with pytest.raises(InputError, match=r"shape \(8, 1\)"):
        fit.begin_day(np.zeros((4, 1)))
    fit.begin_day(np.zeros((8, 1)))
    with pytest.raises(InputError, match="column per basis"):
        fit.revise(1, np.zeros((7, 2)))
    for _ in range(4):
        fit.measure([1.0])
    with pytest.raises(InputError, match="begin_day"):
        fit.measure([1.0])
