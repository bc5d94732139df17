"""What a beat's shape says: by itself, against the normal beat, and as one of a family of like beats.

No feature changes when the signal is turned over.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgthesis.arrays import FloatArray
from ecgthesis.classify.default.families import KINDS, Families, dot
from ecgthesis.classify.default.timing import Features, prematurity, quantiles, shifted, soften
from ecgthesis.classify.default.waves import NEAR_P, P_TIMES_S, QRS_TIMES_S, SEARCH_TIMES_S, Waves

_PARTS = ("qrs", "t", "near p", "sharp p")
_TINY = 1e-6
_MOST_SHIFT = 3


def _without_trend(count: int, degree: int) -> FloatArray:
    """The matrix that takes the best polynomial of `degree` out of a row of `count` values."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, count), degree + 1))[0]
    return (np.eye(count) - basis @ basis.T).astype(np.float32)


_WITHOUT_LINE = _without_trend(int(NEAR_P.sum()), 1)
_WITHOUT_CUBIC = _without_trend(P_TIMES_S.size, 3)


_SPAN_WITHOUT_LINE = _without_trend(SEARCH_TIMES_S.size, 1)
# Flutter waves come at about 4 to 5 Hz, and those of fibrillation at 5 to 9.
_ATRIAL_HZ = np.array([2.5, 4.5, 6.5, 9.0])
_ATRIAL_WAVES = (
    _SPAN_WITHOUT_LINE @ np.exp(2j * np.pi * SEARCH_TIMES_S[:, None] * _ATRIAL_HZ) / SEARCH_TIMES_S.size
).astype(np.complex64)


def _log_size(rows: FloatArray, floor: float = 0.02) -> FloatArray:
    return 0.5 * np.log(dot(rows, rows) / rows.shape[-1] + floor**2)


def _cosine(left: FloatArray, right: FloatArray) -> FloatArray:
    return dot(left, right) / np.sqrt(dot(left, left) * dot(right, right) + _TINY)


def _compare(rows: FloatArray, reference: FloatArray, floor: float = 0.02) -> FloatArray:
    """Likeness of shape, ratio of size, and the distance against the size of the reference."""
    size = _log_size(reference, floor)
    return np.column_stack(
        [
            np.log(1.01 - _cosine(rows, reference)),
            _log_size(rows, floor) - size,
            _log_size(rows - reference, floor) - size,
        ]
    )


def _widths(qrs: FloatArray) -> FloatArray:
    """Three logarithms of width: size over slope, slope over curvature, and the spread of the slope."""
    slope = np.diff(qrs, axis=1)
    steep = np.abs(slope) ** 1.5 + _TINY
    spread = steep @ np.abs(QRS_TIMES_S[1:] - 0.005).astype(np.float32) / steep.sum(axis=1)
    size, steepness, curvature = (_log_size(rows, 0.003) for rows in (qrs, slope, np.diff(slope, axis=1)))
    return np.column_stack([size - steepness, steepness - curvature, np.log(spread / 0.025 + 0.1)])


def _best_fit(qrs: FloatArray, reference: FloatArray) -> FloatArray:
    """How alike the slopes are at the best small shift, and how large that shift is."""
    slope, usual = np.diff(qrs, axis=1), np.diff(reference, axis=1)
    padded = np.pad(slope, ((0, 0), (_MOST_SHIFT, _MOST_SHIFT)))
    fits = dot(sliding_window_view(padded, slope.shape[1], axis=1), usual[:, None])
    best = fits.max(axis=1) / np.sqrt(dot(slope, slope) * dot(usual, usual) + _TINY)
    return np.column_stack([np.log(1.01 - best), np.abs(fits.argmax(axis=1) - _MOST_SHIFT)])


def _search(spans: FloatArray, p_wave: FloatArray) -> FloatArray:
    """How well and where `p_wave` fits in each span.

    In a Wenckebach cycle the sinus P wave moves away from the complex and then stands alone; an ectopic one differs.
    """
    windows = sliding_window_view(spans, p_wave.shape[1], axis=2)
    windows = (windows.reshape(-1, p_wave.shape[1]) @ _WITHOUT_LINE).reshape(windows.shape)
    products = np.einsum("bswi,bi->bsw", windows, p_wave)
    fits = 2 * products / (dot(windows, windows) + dot(p_wave, p_wave)[:, None, None] + 1e-3)
    # A soft choice, so that no feature jumps between two places that fit alike.
    weights = np.exp(12 * fits)
    places = weights @ np.linspace(1, 0, fits.shape[2], dtype="f") / weights.sum(axis=2)
    return np.hstack([np.log(1.03 - fits.max(axis=2)), places, fits[:, :, -1]])


def _seems_normal(log_rr: FloatArray, width: FloatArray) -> FloatArray:
    """A first guess from 0 to 1: a normal beat is not early, and is slow and narrow for its recording."""
    excess_width = np.maximum(width - quantiles(width, 100, (0.15,))[:, 0] - 0.1, 0)
    excess_rate = np.maximum(quantiles(log_rr, 100, (0.8,))[:, 0] - log_rr - 0.2, 0)
    on_time = 1 / (1 + np.exp(np.minimum(15 * prematurity(log_rr) - 1.5, 10)))
    return on_time * np.exp(-4 * excess_width - 2.5 * excess_rate)


class Shapes:
    """The shapes of a stretch of beats."""

    def __init__(self, waves: Waves, log_rr: FloatArray) -> None:
        self._log_rr = log_rr
        self._widths = _widths(waves.qrs)
        self.normal = _seems_normal(log_rr, self._widths[:, 0])
        self._noise = np.log(waves.noise + 0.005)
        self._corners, self._corner_s = np.log(waves.corners + 0.01), waves.corner_s
        # The T wave of the beat before lies under an early P wave; both views leave most of it out.
        near_p, sharp_p = waves.p[:, NEAR_P] @ _WITHOUT_LINE, waves.p @ _WITHOUT_CUBIC
        self._own = dict(zip(_PARTS, (waves.qrs, waves.t, near_p, sharp_p), strict=True))
        self._dropped_p = _cosine(waves.p_spans[:, 1, -len(_WITHOUT_LINE) :] @ _WITHOUT_LINE, near_p) * (
            log_rr > 0
        )
        self._p_spans = waves.p_spans
        self._rows = np.hstack(list(self._own.values()))
        self._families = Families(np.hstack([waves.qrs, 0.5 * waves.t]), near_p, log_rr)
        self._usual_spans = self._families.mean("interval", waves.p_spans.reshape(log_rr.size, -1)).reshape(
            waves.p_spans.shape
        )
        self._family = self._parts(self._families.mean("shape", self._rows))
        self._same_interval = self._parts(self._families.mean("interval", self._rows))
        self._same_moment = self._parts(self._families.mean("moment", self._rows))

    def _parts(self, rows: FloatArray) -> dict[str, FloatArray]:
        starts = np.cumsum([part.shape[1] for part in self._own.values()])[:-1]
        return dict(zip(_PARTS, np.split(rows, starts, axis=1), strict=True))

    def features(self) -> Features:
        features = self._features_of_beat() | self._features_of_family() | self._features_against_normal()
        return features | self._features_of_atria() | self._features_of_spike()

    def _features_of_atria(self) -> Features:
        """Whether the waves before the complex are one P wave again and again, a sawtooth, or never the same."""
        near_p, sharp_p = self._own["near p"], self._own["sharp p"]
        moment = self._same_moment["sharp p"]
        upright = np.where(dot(self._own["qrs"] ** 2, self._own["qrs"]) < 0, -1, 1).astype(np.float32)
        steady = [
            _compare(own, self._same_moment[name]) for name, own in (("near p", near_p), ("sharp p", sharp_p))
        ]
        return {
            "p outline": np.arcsinh(moment * (upright / 0.1)[:, None]),
            "p against moment": np.hstack(steady),
            "p two back": np.column_stack([_cosine(near_p, shifted(near_p, step)) for step in (-2, 2)]),
            "atrial waves": self._atrial_waves(),
        }

    def _atrial_waves(self) -> FloatArray:
        """The spectrum before the complex and of its part that does not repeat, and the quietest moment there.

        Before a P wave the line lies flat for a while; in flutter it never does.
        """
        before, usual = self._p_spans[:, 0], self._usual_spans[:, 0]
        spectra = [np.abs(rows @ _ATRIAL_WAVES) for rows in (before, before - usual)]
        slopes = np.abs(np.diff(usual, axis=1))
        lasting = sliding_window_view(slopes, 6, axis=1).sum(axis=2) / 6
        quiet = np.column_stack([lasting.min(axis=1), np.median(slopes, axis=1), slopes.max(axis=1)])
        return np.log(np.hstack([*spectra, quiet]) + 0.002)

    def _features_of_spike(self) -> Features:
        """A pacemaker's spike is far sharper than the complex, and always comes at the same time before it."""
        sharpest, early, usual, steepest = self._corners.T
        time = self._corner_s / 0.05
        own = np.column_stack([sharpest - usual, early - usual, sharpest - steepest, early - steepest, time])
        means = self._families.mean("shape", np.column_stack([own, time**2]))
        wander = np.log(np.abs(means[:, -1] - means[:, -2] ** 2) + 0.02)
        return {"spike": np.column_stack([own, means[:, :-1], wander])}

    def _features_of_beat(self) -> Features:
        qrs, noise = self._own["qrs"], self._noise
        size = _log_size(qrs)
        upright = np.where(dot(qrs**2, qrs) < 0, -1, 1).astype(np.float32)
        outline = np.hstack([qrs, self._own["t"][:, ::2]]) * (upright * np.exp(-size))[:, None]
        usual_noise = quantiles(noise, 10, (0.5,))[:, 0]
        features = {
            "outline": np.arcsinh(outline),
            "widths": self._widths,
            "sizes": np.column_stack([_log_size(self._own[name]) - size for name in _PARTS[1:]]),
            "noise": np.column_stack([noise - size, noise - usual_noise, usual_noise]),
        }
        for name, part in self._own.items():
            unlike = np.log(1.01 - _cosine(part, shifted(part, -1)))
            unlike[0] = shifted(unlike, 1)[0]
            features[f"{name} against neighbours"] = np.column_stack(
                [unlike, shifted(unlike, 1), quantiles(unlike, 12, (0.25, 0.6))]
            )
        return features

    def _features_of_family(self) -> Features:
        families, log_rr = self._families, self._log_rr
        p_scatter = _log_size(self._own["near p"] - self._same_interval["near p"], 0.005)
        pause = soften(shifted(log_rr, 1) - log_rr)
        traits = np.column_stack(
            [soften(prematurity(log_rr)), pause, p_scatter, log_rr, log_rr**2, self._noise]
        )
        features = {
            "family sizes": np.log(np.column_stack([*map(families.share, KINDS), families.scatter()])),
            "against family": np.column_stack(
                [_cosine(self._own[name], self._family[name]) for name in _PARTS]
            ),
        }
        for kind in KINDS:
            means = families.mean(kind, traits)
            rr_spread = 0.5 * np.log(np.abs(means[:, 4] - means[:, 3] ** 2) + 4e-4)
            features[f"traits by {kind}"] = np.column_stack(
                [means[:, :3], soften(means[:, 3] - log_rr), rr_spread, means[:, 5] - self._noise]
            )
        features["p wave sizes"] = np.column_stack(
            [
                _log_size(means[name], 0.005)
                for means in (self._family, self._same_interval, self._same_moment)
                for name in _PARTS[2:]
            ]
        )
        # After the longest intervals the sinus node has had time to fire, and no T wave hides its P wave.
        lateness = np.exp(5 * np.minimum(log_rr - quantiles(log_rr, 48, (0.92,))[:, 0], 0))
        late_means = families.weighted_mean(np.column_stack([self._rows, self._dropped_p]), lateness)
        late = self._parts(late_means[:, :-1])
        features["dropped p"] = np.column_stack([self._dropped_p, late_means[:, -1]])
        features["moved p"] = _search(self._usual_spans, late["near p"])
        for name in _PARTS[2:]:
            own, same_interval = self._own[name], self._same_interval[name]
            features[f"{name} by interval"] = np.column_stack(
                [_compare(same_interval, late[name]), _cosine(own, late[name]), _cosine(own, same_interval)]
            )
        return features

    def _features_against_normal(self) -> Features:
        weights = self.normal**2 + 1e-4
        usual = self._parts(self._families.template(self._rows, weights))
        recent = self._parts(self._families.recent(self._rows, weights))
        usual_widths = _widths(usual["qrs"])
        features = {
            "widths against normal": np.hstack(
                [self._widths - usual_widths, _widths(self._family["qrs"]) - usual_widths]
            ),
            "normal beat": np.column_stack([usual_widths, _log_size(usual["near p"])]),
            "best fit": np.hstack([_best_fit(self._own["qrs"], other["qrs"]) for other in (usual, recent)]),
            "nearest normal": np.log(self._families.nearest(weights) + 0.003),
        }
        for name, own in self._own.items():
            features[f"{name} against normal"] = _compare(own, usual[name])
            features[f"{name} against recent"] = _compare(own, recent[name])
            features[f"family {name} against normal"] = _compare(self._family[name], usual[name])
        for name in _PARTS[2:]:
            features[f"{name} by interval against normal"] = _compare(self._same_interval[name], usual[name])
            features[f"{name} by moment against normal"] = _compare(self._same_moment[name], usual[name])

        distances = np.column_stack([features[f"{name} against normal"][:, 2] for name in _PARTS])
        unusual = distances - self._families.recent(distances, weights)
        features["against local scatter"] = unusual
        told = np.column_stack([distances[:, :3], unusual[:, :3], self._widths[:, 0] - usual_widths[:, 0]])
        features["neighbours against normal"] = np.hstack(
            [shifted(told, -2)[:, 3:], shifted(told, -1), shifted(told, 1), shifted(told, 2)[:, 3:]]
        )
        return features
