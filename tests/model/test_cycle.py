"""The daily cycle's measures and signatures, against direct calculations."""

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.stats import multivariate_t

from cdfpca_core.chart.cycle import causes
from cdfpca_core.model.cycle import signatures
from cdfpca_core.model.cycle.days import cycle_days
from cdfpca_core.model.cycle.expected import fit_cycle
from cdfpca_core.model.profiles import build_profiles
from cdfpca_core.settings import Settings
from cdfpca_core.simulation.bridge import TEMPERATURE
from cdfpca_core.simulation.joint import OPENING, simulate_joint

JOINT = simulate_joint(40, seed=5, training_days=200)
TRAINING = np.arange(240) < 200


def arguments(frame):
    settings = Settings(responses=(OPENING,), covariate=TEMPERATURE, phase1_end=JOINT.phase1_end)
    profiles = build_profiles(frame, OPENING, settings)
    return profiles, 40 + 1.1 * profiles.temperature, profiles.minimum_temperature


def days_of(frame):
    profiles, *rest = arguments(frame)
    return cycle_days(profiles, *rest, profiles.dates[:200], (2.0, 5.0))


def test_the_curve_has_the_memory_that_the_mean_lacks():
    profiles, expected, z = arguments(JOINT.frame())
    curve = fit_cycle(profiles, expected, z, TRAINING, (2.0, 5.0)).curve
    truth = 1.1 * JOINT.deck.reshape(-1, 24)
    ours, means = ((each - truth)[~TRAINING].std(1).mean() for each in (curve, expected))
    assert ours < 0.4 < 1 < means


def test_measures_have_the_errors_that_they_state():
    days = days_of(JOINT.frame())
    fortnights = (days.values / days.variances**0.5)[:, :238].reshape(3, -1, 14).mean(-1)
    stated = np.array([days.inflation, days.inflation, 1]) ** 0.5 / 14**0.5
    ratios = fortnights.std(1) / stated
    assert ratios.max() < 1.4 and ratios.min() > 0.5


def test_a_day_is_weighed_blind_to_its_level_and_to_later_days():
    frame = JOINT.frame()
    moved = frame.assign(**{OPENING: frame[OPENING] + 50 * (np.arange(len(frame)) >= 210 * 24)})
    whole, part = days_of(frame), days_of(moved.iloc[: 220 * 24])
    np.testing.assert_allclose(part.values, whole.values[:, :220], atol=1e-6)
    np.testing.assert_allclose(part.scores, whole.scores[:220], atol=1e-5)


def test_evidence_is_a_ratio_of_student_densities():
    frame = JOINT.frame("seizing", JOINT.phase1_end + np.timedelta64(1, "D").item())
    frame.iloc[-20:-15, 0] = np.nan
    days, cycle = days_of(frame), fit_cycle(*arguments(frame), TRAINING, (2.0, 5.0))
    seen = cycle.seen[-1]
    contrasts = null_space(np.ones((1, seen.sum())))
    residuals, curve = (each[-1][seen] @ contrasts for each in (cycle.residuals, cycle.curve))
    shape = np.linalg.inv(contrasts.T @ cycle.weights[-1][np.ix_(seen, seen)] @ contrasts)
    shape *= residuals @ np.linalg.solve(shape, residuals) / days.squares[-1]

    def density(mean, variance):
        return multivariate_t(mean, variance * shape, df=days.steadiness).logpdf(residuals)

    for signature, times, fault in ((0, -0.1, (-0.1 * curve, 1)), (-1, 2.0, (0 * curve, 2))):
        (ours,) = causes.daily_evidence(days, np.array([239]), signature, times)
        assert ours * days.inflation == pytest.approx(density(*fault) - density(0 * curve, 1))


def test_signatures_are_what_the_faults_add():
    curves = JOINT.deck.reshape(-1, 24)
    play = signatures.Signature("play", 1.5, 0, 1, 0)
    lag, stop = (
        signatures.Signature("lag", 3.0, 0, 1, 0),
        signatures.Signature("upper stop", 9.0, 0, 1, 0),
    )
    shapes = signatures.shapes((play, lag, stop), signatures.with_neighbours(curves))[5:]
    friction = (JOINT.frame("friction", "2014-10-02") - JOINT.frame())[OPENING].to_numpy() / 1.1
    assert np.quantile(np.abs(shapes[..., 0].ravel() - friction[120:]), 0.95) < 1e-9
    np.testing.assert_allclose(shapes[..., 1].ravel(), JOINT.deck[117:-3] - JOINT.deck[120:])
    np.testing.assert_allclose(shapes[..., 2], curves[5:].clip(max=9) - curves[5:])
