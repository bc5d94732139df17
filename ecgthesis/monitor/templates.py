"""Cut templates from a patient's own recording, exactly as the device will cut the complexes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ecgthesis.arrays import IntArray
from ecgthesis.device.analysis import Analysis, Beat
from ecgthesis.device.filters import HISTORY, apply_filters
from ecgthesis.device.settings import TEMPLATES, Settings, Template
from ecgthesis.device.shapes import cut_shape, warping_distance
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.protocol import FS

_FEWEST_BEATS, _LEAST_SHARE = 3, 0.005
_NEAREST_S = 0.3
_TRIED_CENTRES = 24
_BLOCK = 600 * FS


@dataclass(frozen=True, eq=False)
class Complex:
    time_s: float
    label: str
    shape: IntArray


@dataclass(frozen=True)
class Family:
    """Complexes of one shape. It is taken to be dangerous if the device calls most of them ventricular."""

    template: Template
    beats: int
    example_s: float


def find_complexes(counts: IntArray, settings: Settings) -> list[Complex]:
    """The beats that the patient's detector finds, with no template to drop any."""
    analysis, history, complexes = Analysis(Settings(values=settings.values)), None, []
    for first in range(0, counts.size, _BLOCK):
        filtered = apply_filters(counts[first : first + _BLOCK], history)
        history = filtered.counts[-HISTORY:]
        for beat in analysis.feed(counts[first : first + _BLOCK]):
            if isinstance(beat, Beat):
                shape, _ = cut_shape(filtered.smooth, HISTORY + beat.sample - first)
                complexes.append(Complex(beat.sample / FS, beat.label, shape))
    if len(complexes) < _FEWEST_BEATS:
        raise EcgThesisError(
            f"the device finds {len(complexes)} beats in this recording, too few for a template"
        )
    return complexes


def complex_at(complexes: Sequence[Complex], time_s: float) -> Complex:
    nearest = min(complexes, key=lambda found: abs(found.time_s - time_s))
    if not abs(nearest.time_s - time_s) <= _NEAREST_S:
        raise EcgThesisError(f"there is no beat at {time_s:g} s; the nearest is at {nearest.time_s:.2f} s")
    return nearest


def find_families(complexes: Sequence[Complex], settings: Settings) -> list[Family]:
    """The shapes that recur and that no template of `settings` is near, the commonest first."""
    near = settings.values["near"]
    known = [np.array(template.points) for template in settings.templates if template]
    left = [
        found for found in complexes if all(warping_distance(found.shape, shape) > near for shape in known)
    ]
    families: list[Family] = []
    while left and len(known) + len(families) < TEMPLATES:
        centres = left[:: -(-len(left) // _TRIED_CENTRES)]
        members = max((_near(left, centre.shape, near) for centre in centres), key=len)
        # A real complex, since an average of warped ones would be blurred.
        middle = np.median([found.shape for found in members], axis=0)
        typical = min(members, key=lambda found: float(np.abs(found.shape - middle).sum()))
        taken = set(_near(left, typical.shape, near))
        if len(taken) < max(_FEWEST_BEATS, _LEAST_SHARE * len(complexes)):
            break
        dangerous = 2 * Counter(found.label for found in taken)["V"] > len(taken)
        families.append(
            Family(Template(dangerous, tuple(typical.shape.tolist())), len(taken), typical.time_s)
        )
        left = [found for found in left if found not in taken]
    return families


def _near(complexes: Sequence[Complex], shape: IntArray, near: int) -> list[Complex]:
    return [found for found in complexes if warping_distance(found.shape, shape) <= near]
