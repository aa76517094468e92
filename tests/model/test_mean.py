from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pygam import LinearGAM, s
from scipy.linalg import block_diag
from scipy.sparse import csc_array

import cdfpca_core
from cdfpca_core.model.covariance.surfaces import day_covariances, pooled_covariance
from cdfpca_core.model.mean.regression import set_up_regression
from cdfpca_core.model.mean.terms import mean_terms, term_penalties
from cdfpca_core.model.mean.training import phase_one, train_mean
from cdfpca_core.model.profiles import build_profiles
from cdfpca_core.model.splines import fit_curve, fit_log_curve
from cdfpca_core.model.thermal_memory import MEMORY, with_memory
from cdfpca_core.simulation.bridge import RESPONSE, TEMPERATURE, true_mean
from tests.support import KW51, SETTINGS, analyse, by_date, frame


def trained(readings, **changes):
    settings = replace(SETTINGS, **changes)
    return train_mean(phase_one(build_profiles(readings, RESPONSE, settings), settings), settings)


def surface(mean, temperature, hour):
    return mean.offset + mean.centres.sum() + mean.effect(0, temperature) + mean.effect(1, hour)


def test_the_kw51_mean_agrees_with_mgcv(kw51_path, shared_data):
    mean = cdfpca_core.fit(cdfpca_core.read(kw51_path), **KW51).response().mean
    reference = pd.read_csv(shared_data / "reference" / "kw51_mean_mgcv.csv")
    reference = reference[reference["steel_temperature_c"].between(2, 20)]
    ours = surface(mean, *reference[["steel_temperature_c", "hour"]].to_numpy(float).T)
    assert np.sqrt(np.mean((ours - reference["mean_hz"]) ** 2)) < 0.0015


def test_the_fit_is_pygams_at_the_same_smoothness():
    training = trained(frame())
    days, terms = training.profiles, training.mean.terms
    seen = np.isfinite(days.response)
    x = np.column_stack([days.temperature[seen], np.broadcast_to(days.hours, seen.shape)[seen]])
    weights = [
        np.vdot(training.regression.penalty, own) / np.vdot(own, own)
        for own in term_penalties(terms)
    ]
    circulant = [lambda size, coef: csc_array(terms[1].penalty())]
    gam = LinearGAM(
        s(0, n_splines=16, lam=weights[0])
        + s(1, n_splines=10, lam=weights[1], basis="cp", edge_knots=[0, 24], penalties=circulant)
    ).fit(x, days.response[seen])
    np.testing.assert_allclose(surface(training.mean, *x.T), gam.predict(x), atol=2e-6)


@pytest.mark.parametrize("refit", [False, True])
def test_the_simulated_mean_is_recovered(refit):
    mean = trained(frame(1500), phase1_end="2024-09-01", mean_refit=refit).mean
    temperature = np.linspace(-2, 25, 28)
    error = surface(mean, temperature, np.full(28, 9.0)) - true_mean(temperature)
    assert np.abs(error).max() < 0.003
    assert mean.effect(1, np.zeros(1)) == pytest.approx(mean.effect(1, np.full(1, 24.0)))


def test_the_refit_is_generalised_least_squares():
    days = trained(frame(), phase1_end="2020-10-10").profiles
    terms, seen = mean_terms(days, SETTINGS), np.isfinite(days.response)
    plain, refit = (set_up_regression(days, terms, refit=flag) for flag in (False, True))
    residuals = plain.residuals(plain.solve())
    blocks = day_covariances(pooled_covariance(residuals, days.hours), np.zeros(len(seen)), seen)
    covariance = block_diag(*(b[np.ix_(own, own)] for b, own in zip(blocks, seen, strict=True)))
    x, weight = plain.design[seen], np.linalg.inv(covariance / np.nanvar(residuals))
    direct = np.linalg.solve(x.T @ weight @ x + refit.penalty, x.T @ weight @ plain.centred[seen])
    np.testing.assert_allclose(x @ refit.solve(), x @ direct, atol=1e-9)


def test_further_terms_are_recovered():
    readings = frame(700)
    readings["wind"] = np.random.default_rng(0).uniform(0, 10, len(readings))
    readings[RESPONSE] += (
        0.01 * np.sin(readings["wind"] / 2)
        - 0.01 * (readings.index.day_of_week == 6)
        + 1e-4 * (readings["wind"] - 5) * (readings[TEMPERATURE] - 12)
    )
    terms = {"extra_covariates": ["wind"], "weekday": True, "interaction": [TEMPERATURE, "wind"]}
    mean = trained(readings, phase1_end="2022-07-01", **terms).mean
    wind = np.linspace(0.5, 9.5, 10)
    for temperature in (4, 20):
        ours = mean.effect(2, wind) + mean.effect(3, np.full(10, float(temperature)), wind)
        truth = 0.01 * np.sin(wind / 2) + 1e-4 * (wind - 5) * (temperature - 12)
        assert np.std(ours - truth) < 5e-4
    week = mean.effect(4, np.arange(7.0))
    assert week[6] - week[:6].mean() == pytest.approx(-0.01, abs=0.002)


def test_the_means_uncertainty_is_its_spread_over_records():
    at, errors, stated = np.array([0.0, 8.0, 16.0]), [], []
    for seed in range(25):
        model = analyse(frame(200, seed=seed), bootstrap_runs=1000).model.response()
        hour = model.mean.terms[1].basis(np.full(3, 9.0))
        design = np.hstack([model.mean.terms[0].basis(at), hour])
        errors.append(model.mean.expected(design) - true_mean(at))
        stated.append(np.diag(design @ model.mean_uncertainty @ design.T))
        assert np.linalg.eigvalsh(model.mean_uncertainty).min() > -1e-15
    ratio = np.sqrt(np.mean(np.square(errors), axis=0) / np.mean(stated, axis=0))
    assert (ratio > 0.6).all() and (ratio < 1.6).all()


def test_a_second_thermometer_that_repeats_the_first_does_no_harm():
    readings = frame(step=-0.03)
    readings["fahrenheit"] = 1.8 * readings[TEMPERATURE] + 32
    chart = by_date(analyse(readings, extra_covariates=["fahrenheit"]).chart)
    assert chart.loc[:"2021-05-09", "alarm"].sum() <= 2
    assert chart.loc["2021-05-14":, "alarm"].mean() > 0.8


def test_the_memory_is_the_weighted_past_and_its_half_life_is_found():
    readings = frame(600)
    past = readings[TEMPERATURE].ewm(halflife=48).mean()
    memory = with_memory(build_profiles(readings, RESPONSE, SETTINGS), 48).covariates[MEMORY]
    np.testing.assert_allclose(memory.ravel(), past)
    readings[RESPONSE] -= 0.005 * past
    assert trained(readings, phase1_end="2022-04-01", thermal_memory=True).half_life_hours == 48


def test_score_curves_follow_the_true_mean_and_variance():
    rng = np.random.default_rng(0)
    x, at = rng.uniform(-5, 20, 4000), np.linspace(-3, 18, 8)
    noise = rng.standard_normal(4000) * (1 + 2 * np.exp(-x / 5))
    np.testing.assert_allclose(fit_curve(x, np.sin(x / 4) + noise)(at), np.sin(at / 4), atol=0.35)
    sizes = fit_log_curve(x, noise**2)(at) ** 0.5
    np.testing.assert_allclose(sizes, 1 + 2 * np.exp(-at / 5), rtol=0.1)
