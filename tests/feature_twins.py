"""Every name that the feature bank understands, for the tests that compare it with a twin."""

from gfs.har import feature_names

_KINDS = [
    *["mean", "std", "var", "skewness", "kurtosis", "rms", "mad", "energy", "min", "max", "range"],
    *["intensity", "peak_interval", "sdc0", "sdc1", "sdc2"],
    *[f"delta{reach}" for reach in range(1, 6)],
    *[f"{kind}{index}" for kind in ("rbin", "abin") for index in range(10)],
]
_SIGNALS = ["raw", "gravity", "body"]
_CHANNELS = [f"{signal}_{axis}" for signal in _SIGNALS for axis in ("x", "y", "z", "mag")]

EVERY_FEATURE = sorted(
    {
        *feature_names(windows=(10, 24, 48)),
        *_CHANNELS,
        *[f"{kind}_{channel}" for kind in _KINDS for channel in _CHANNELS],
        *[f"{k}_{s}_{p}" for k in ("corr", "tilt") for s in _SIGNALS for p in ("xy", "xz", "yz")],
        *["peak_interval_body_x_w40", "peak_interval_raw_x_w2", "vibration_w3"],
    }
)
