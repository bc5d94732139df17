"""Fit a network to sequences of beats, with PyTorch."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from torch import nn

from ecgthesis.arrays import FloatArray, IntArray
from ecgthesis.classify.default.network import Network, standardise
from ecgthesis.classify.scoring import NO_BEAT, class_numbers
from training.classifier.example import Example
from training.muon import Muon


@dataclass(frozen=True)
class Settings:
    #: The layers that see one beat at a time. The last is as wide as the layers over the sequence.
    widths: tuple[int, ...]
    #: How many beats before and after each layer over the sequence looks, as in `Network`.
    reaches: tuple[int, ...]
    steps: int
    #: The weight of each mark's loss against that of the classes.
    mark_weights: tuple[float, ...]
    #: A step sees this many pieces of examples, of at most `piece_beats`.
    pieces: int = 24
    piece_beats: int = 80
    rate: float = 4e-3
    decay: float = 0.1
    #: Standardised features are blurred by this much for each beat, so that none is trusted to its last
    #: digit; and for each piece, so that a patient cannot be recognised.
    beat_blur: float = 0.0
    piece_blur: float = 0.0
    #: Some labels are wrong, so one that the network gives a chance well under this pulls on it no more.
    mistrust: float = 1e-3


def _with_company(
    values: torch.Tensor, reach: int, before: torch.Tensor, after: torch.Tensor
) -> torch.Tensor:
    if reach < 0:
        places, sums = torch.arange(len(values)), nn.functional.pad(values, (0, 0, 1, 0)).cumsum(0)
        first, end = places - before.clamp(max=-reach), places + after.clamp(max=-reach) + 1
        mean = (sums.index_select(0, end) - sums.index_select(0, first)) / (end - first)[:, None]
        return torch.cat([mean, values], 1)
    earlier = values.roll(reach, 0) * (before >= reach).float()[:, None]
    later = values.roll(-reach, 0) * (after >= reach).float()[:, None]
    return torch.cat([earlier, values, later], 1)


class Trainable(nn.Module):
    """What `Network` computes, for several sequences laid end to end."""

    def __init__(self, inputs: int, settings: Settings) -> None:
        super().__init__()
        width, self.reaches = settings.widths[-1], settings.reaches
        layers = [nn.Linear(*sizes) for sizes in pairwise((inputs, *settings.widths))]
        for reach in self.reaches:
            layers += [nn.Linear((2 if reach < 0 else 3) * width, width), nn.Linear(width, width)]
        self.layers = nn.ModuleList([*layers, nn.Linear(width, NO_BEAT + len(settings.mark_weights))])

    def forward(self, values: torch.Tensor, before: torch.Tensor, after: torch.Tensor) -> torch.Tensor:
        """`before` and `after` count the beats on each side of a beat in its own sequence."""
        layers = iter(self.layers)
        values = next(layers)(values)
        for _ in range(len(self.layers) - 2 * len(self.reaches) - 2):
            values = next(layers)(values.relu())
        for reach in self.reaches:
            gathered = next(layers)(_with_company(values, reach, before, after))
            values = values + next(layers)(gathered.relu())
        return next(layers)(values)

    def matrices(self) -> list[FloatArray]:
        return [torch.vstack([layer.weight.T, layer.bias]).detach().numpy() for layer in self.layers]


class Lessons:
    """Examples laid end to end, with how often each beat is shown and how much its class counts."""

    def __init__(self, examples: list[Example], weights: list[float]) -> None:
        sizes = np.array([example.labels.size for example in examples])
        self.ends = np.cumsum(sizes)
        self.starts, self.weights = self.ends - sizes, np.array(weights)
        self.classes = class_numbers(np.concatenate([example.labels for example in examples]))
        self.marks = np.concatenate([example.marks for example in examples], dtype="f")
        self.features = np.concatenate([example.features for example in examples])
        some = self.features[::23].astype(np.float32)
        self.mean, self.scale = some.mean(axis=0), some.std(axis=0) + 0.05
        # Abnormal beats count for more, and the less the more of them one example has.
        self.emphasis = np.ones(self.classes.size, np.float32)
        for abnormal in (self.classes == 1, self.classes == 2):
            crowding = np.minimum(1, 60 / (np.add.reduceat(abnormal, self.starts, dtype=int) + 1)) ** 0.4
            self.emphasis[abnormal] = 3 * np.repeat(crowding, sizes)[abnormal]

    def pieces(self, settings: Settings, random: np.random.Generator) -> tuple[IntArray, IntArray]:
        """First rows and lengths, steps by pieces. A beat is shown in proportion to its example's weight."""
        sizes = self.ends - self.starts
        lengths = np.minimum(sizes, settings.piece_beats)
        chances = self.weights * sizes / lengths
        chosen = random.choice(sizes.size, (settings.steps, settings.pieces), p=chances / chances.sum())
        offsets = (random.integers(sizes[chosen]) - lengths[chosen] // 2).clip(0, (sizes - lengths)[chosen])
        return self.starts[chosen] + offsets, lengths[chosen]


def _loss(scores: torch.Tensor, lessons: Lessons, rows: IntArray, settings: Settings) -> torch.Tensor:
    classes, emphasis, marks = (
        torch.from_numpy(values[rows]) for values in (lessons.classes, lessons.emphasis, lessons.marks)
    )
    right = scores[:, :NO_BEAT].softmax(1).gather(1, classes.clamp(max=NO_BEAT - 1)[:, None])[:, 0]
    of_classes = -(right + settings.mistrust).log() * emphasis * (classes != NO_BEAT)
    right = (scores[:, NO_BEAT:] * (2 * marks.nan_to_num() - 1)).sigmoid()
    of_marks = -(right + settings.mistrust).log() * ~marks.isnan() * torch.tensor(settings.mark_weights)
    return of_classes.mean() + of_marks.sum(1).mean()


def _fit_member(lessons: Lessons, settings: Settings, random: np.random.Generator) -> list[FloatArray]:
    torch.manual_seed(int(random.integers(2**31)))
    model = Trainable(lessons.mean.size, settings)
    inner = [layer.weight for layer in model.layers[:-1]]
    others = [model.layers[-1].weight, *(layer.bias for layer in model.layers)]
    optimisers = (
        Muon(inner, settings.rate, settings.decay),
        torch.optim.AdamW(others, weight_decay=0, fused=True),
    )
    noise = random.standard_normal(
        (4 * settings.pieces * settings.piece_beats, lessons.mean.size), np.float32
    )
    noise, stored = torch.from_numpy(noise), torch.from_numpy(lessons.features)
    mean, scale = torch.from_numpy(lessons.mean), torch.from_numpy(lessons.scale)
    for step, (firsts, lengths) in enumerate(zip(*lessons.pieces(settings, random), strict=True)):
        piece = np.repeat(np.arange(lengths.size), lengths)
        before = np.arange(piece.size) - (np.cumsum(lengths) - lengths)[piece]
        rows, after = firsts[piece] + before, lengths[piece] - 1 - before
        inputs = standardise(stored.index_select(0, torch.from_numpy(rows)).float(), mean, scale)
        if settings.beat_blur or settings.piece_blur:
            of_beats, of_pieces = (noise[at:] for at in random.integers(len(noise) - rows.size, size=2))
            inputs.add_(of_beats[: rows.size], alpha=settings.beat_blur)
            inputs.add_(of_pieces.index_select(0, torch.from_numpy(piece)), alpha=settings.piece_blur)
        scores = model(inputs, torch.from_numpy(before), torch.from_numpy(after))
        model.zero_grad()
        _loss(scores, lessons, rows, settings).backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1.0, foreach=True)
        for optimiser in optimisers:
            for group in optimiser.param_groups:
                group["lr"] = settings.rate * min((step + 1) / 50, 1 - step / settings.steps)
            optimiser.step()
    return model.matrices()


def fit(lessons: Lessons, settings: Settings, members: int, random: np.random.Generator) -> Network:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    fitted = [_fit_member(lessons, settings, random) for _ in range(members)]
    torch.set_flush_denormal(False)
    # Rounded as they will be stored, so that what is scored is what is shipped.
    layers = [np.stack(layer).astype(np.float16).astype(np.float32) for layer in zip(*fitted, strict=True)]
    return Network(lessons.mean, lessons.scale, settings.reaches, tuple(layers))
