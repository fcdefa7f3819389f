from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, signal, stats
from sklearn.base import clone

from gfs.errors import DataError, ParameterError
from gfs.har import OfflineFeatureBank, Recording, feature_names


@pytest.fixture(scope="module")
def phone():
    rng = np.random.default_rng(0)
    labels = np.repeat(["sit", None, "walk", "sit"], [1000, 10, 1000, 990])
    acceleration = rng.normal([0.6, 0, 0.8], 0.2, (3000, 3))
    return Recording(acceleration, 50, labels=labels, gyroscope=rng.normal(0, 1, (3000, 3)))


def twin(x):
    """Every per-axis feature of one window, by scipy."""
    frequencies, power = (values[1:] for values in signal.periodogram(x, 50))
    power[-1] *= 2  # the periodogram does not double the last bin
    covariance = np.correlate(x - x.mean(), x - x.mean(), "full")[127:130]
    ar1, ar2 = linalg.solve_toeplitz(covariance[:2], covariance[1:])
    return {
        "mean": x.mean(),
        "var": x.var(),
        "mad": np.abs(x - x.mean()).mean(),
        "rms": np.sqrt(np.mean(x**2)),
        "kurtosis": stats.kurtosis(x),
        "min": x.min(),
        "max": x.max(),
        "energy": np.sum(np.abs(np.fft.fft(x)) ** 2) / 128,
        "zcr": np.sum(x[1:] * x[:-1] < 0) / 127,
        "iqr": stats.iqr(x),
        "p75": np.percentile(x, 75),
        "entropy": stats.entropy(power, base=2),
        "centroid": np.average(frequencies, weights=power),
        "frequency": frequencies[power.argmax()],
        "ar1": ar1,
        "ar2": ar2,
    }


def test_every_feature_equals_an_independent_computation(phone):
    def lowpass(x, cutoff):
        return signal.filtfilt(*signal.butter(3, cutoff, fs=50), x, axis=0)

    raw, gyro = (
        lowpass(signal.medfilt(x, (3, 1)), 20) for x in (phone.acceleration, phone.gyroscope)
    )
    gravity = lowpass(raw, 0.3)
    signals = {"body": raw - gravity, "gravity": gravity, "gyro": gyro}
    signals["jerk"], signals["gyrojerk"] = (
        np.gradient(x, 0.02, axis=0) for x in (raw - gravity, gyro)
    )
    expected = {}
    for name, values in signals.items():
        window = values[1472:1600]
        channels = dict(zip("xyz", window.T, strict=True), mag=np.linalg.norm(window, axis=1))
        for axis, x in channels.items():
            expected |= {f"{kind}_{name}_{axis}": value for kind, value in twin(x).items()}
        del expected[f"zcr_{name}_mag"]
        for a, b in ("xy", "xz", "yz"):
            expected[f"corr_{name}_{a}{b}"] = stats.pearsonr(channels[a], channels[b])[0]
        expected[f"sma_{name}"] = np.abs(window).sum(axis=1).mean()
    down = gravity[1472:1600].mean(axis=0)
    for axis, cosine in zip("xyz", down / np.linalg.norm(down), strict=True):
        expected[f"angle_gravity_{axis}"] = np.arccos(cosine)
    row = OfflineFeatureBank().transform(phone).loc[1599]
    assert row.to_dict() == pytest.approx(expected, rel=1e-4, abs=1e-7)


def test_the_causal_banks_names_and_custom_features_work_on_new_signals(phone):
    names = [*feature_names(), "std_gyro_x_w16", "std_gyro_x", "var_gyro_x", "top", "max_raw_z"]
    bank = clone(OfflineFeatureBank(list(dict.fromkeys(names)), custom={"top": top}))
    [table] = bank.fit_transform([phone])
    np.testing.assert_allclose(table["std_gyro_x"] ** 2, table["var_gyro_x"])
    np.testing.assert_array_equal(table["top"], table["max_raw_z"])
    assert not np.allclose(table["std_gyro_x_w16"], table["std_gyro_x"])


def top(raw, gravity, body):
    return raw[:, 2].max()


def test_a_window_is_labelled_only_if_all_its_rows_agree(phone):
    windows = [set(phone.labels[start : start + 128]) for start in range(0, 2873, 64)]
    expected = [window.pop() if len(window) == 1 else None for window in windows]
    assert OfflineFeatureBank().labels(phone).tolist() == expected


def test_a_constant_recording_gives_finite_features():
    still = Recording(np.tile([0, 0, 1], (128, 1)), 50, gyroscope=np.zeros((128, 3)))
    assert np.isfinite(OfflineFeatureBank().transform(still)).all(axis=None)


def test_what_cannot_be_computed_is_refused(phone):
    bank = OfflineFeatureBank()
    for recording, cause in [
        (replace(phone, gyroscope=None), "no gyroscope"),
        (phone[:100], "fewer than one window"),
        (replace(phone, rate=100), "resample"),
    ]:
        with pytest.raises(DataError, match=cause):
            bank.transform(recording)
    with pytest.raises(ParameterError, match="unknown feature 'median_gyro_x'"):
        OfflineFeatureBank(["median_gyro_x"]).fit()
    with pytest.raises(ParameterError, match="look ahead"):
        bank.stream()
