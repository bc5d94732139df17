"""Made-up sequences of beats, for the rhythms that a few dozen patients do not cover."""

from dataclasses import dataclass

import numpy as np

SINUS_P, NO_P = 0, -1
#: Ectopic foci are numbered from 1 to this, in the atria and in the ventricles.
FOCI = 3
# The sinus node's rate changes by at most this share a beat, breathing aside.
_FASTEST_CHANGE = 0.035


@dataclass(frozen=True)
class Beat:
    rr_s: float
    label: str = "N"
    #: `SINUS_P`, `NO_P` or an atrial focus.
    p_wave: int = SINUS_P
    #: For a V beat its focus; for the others 1 if the complex is conducted with a block, else 0.
    complex: int = 0
    #: "", "fibrillation" or "flutter".
    atria: str = ""
    #: A sinus P wave that was not conducted: when its complex was due, from this beat.
    lost_p_s: float | None = None
    #: How much longer than usual the PR interval is.
    delay_s: float = 0.0
    paced: bool = False
    #: In flutter, how many of its waves have passed since the beat before.
    flutter_waves: int = 0


class Heart:
    """One made-up patient: a sinus node, a few foci and a habit of using them."""

    def __init__(self, generator: np.random.Generator) -> None:
        self.random = random = generator
        self.beats: list[Beat] = []
        self.rr_s = float(np.clip(random.lognormal(np.log(0.82), 0.27), 0.36, 1.8))
        # Sinus arrhythmia is deep only at slow rates.
        deepest = np.interp(self.rr_s, (0.5, 0.9), (0.03, 0.2))
        self.breath_depth = deepest * min(1, 1.3 * random.random() ** 2.5)
        self.breath_s = random.uniform(2.8, 9)
        self.breath_skew = random.uniform(-0.8, 0.8)
        self.jitter = 0.004 + self.breath_depth * random.uniform(0, 0.35) + 0.015 * random.random() ** 2
        self.agility = np.exp(random.uniform(np.log(0.025), np.log(0.2)))
        self.wander = random.uniform(0.001, 0.02)
        self.atrial_coupling = random.uniform(0.5, 0.84, FOCI + 1)
        self.ventricular_coupling = random.uniform(0.48, 0.92, FOCI + 1)
        self.coupling_spread = random.uniform(0.01, 0.08)
        self.focus_chances = random.dirichlet(np.full(FOCI, 0.35))
        self.aberrancy = random.choice((0, 0.1, 0.5), p=(0.8, 0.14, 0.06))
        self.pacing_rr_s = float(np.clip(self.rr_s * random.uniform(0.9, 1.3), 0.55, 1.3))
        self.blocked = 0
        self._time_s, self._level, self._drive, self._aim = random.uniform(0, 10), 0.0, 0.0, 0.0

    def _count(self, low: float, high: float) -> int:
        return round(np.exp(self.random.uniform(np.log(low), np.log(high))))

    def _spread(self, deviation: float) -> float:
        return float(np.exp(deviation * self.random.standard_normal()))

    def _focus(self) -> int:
        return 1 + int(np.searchsorted(self.focus_chances.cumsum()[:-1], self.random.random()))

    def _sinus_rr_s(self) -> float:
        self._level = 0.97 * self._level + self.wander * self.random.standard_normal()
        self._drive += min(max(self.agility * (self._aim - self._drive), -_FASTEST_CHANGE), _FASTEST_CHANGE)
        phase = 2 * np.pi * self._time_s / self.breath_s
        breath = self.breath_depth * np.sin(phase + self.breath_skew * np.sin(phase))
        # Exertion withdraws the vagal tone that makes the rhythm uneven.
        uneven = (breath + self.jitter * self.random.standard_normal()) * np.exp(2 * self._drive)
        return self.rr_s * np.exp(self._level + self._drive + uneven)

    def _add(self, rr_s: float, label: str = "N", p_wave: int = SINUS_P, **more) -> None:
        self.beats.append(Beat(max(rr_s, 0.26), label, p_wave, **{"complex": self.blocked} | more))
        self._time_s += rr_s * self._spread(0.15)

    def sinus(self, count: int) -> None:
        for _ in range(count):
            self._add(self._sinus_rr_s())

    def _atrial(self, count: int, focus: int, rr_s: float, spread: float) -> None:
        for index in range(count):
            aberrant = index == 0 and self.random.random() < self.aberrancy
            self._add(rr_s * self._spread(spread), "S", focus, complex=int(aberrant or self.blocked))

    def atrial_beats(self, count: int = 1, focus: int = 0) -> None:
        """Early atrial beats and the sinus beat after them, which they have reset."""
        focus = focus or self._focus()
        coupling = self.atrial_coupling[focus] * (1 if count < 3 else 0.88)
        rr_s = self._sinus_rr_s() * coupling
        self._atrial(count, focus, rr_s if count < 3 else min(rr_s, 0.75), self.coupling_spread / 2)
        self._add(self._sinus_rr_s() * self.random.uniform(0.98, 1.28))

    def ventricular_beats(self, count: int = 1, focus: int = 0) -> None:
        """Early ventricular beats and the sinus beat after them, which keeps its time."""
        focus, sinus_s = focus or self._focus(), self._sinus_rr_s()
        early_s = sinus_s * min(0.97, self.ventricular_coupling[focus] * self._spread(self.coupling_spread))
        self._add(early_s, "V", NO_P, complex=focus, lost_p_s=sinus_s - early_s)
        run_s = self.random.uniform(0.3, 0.7)
        for _ in range(count - 1):
            focus = self._focus() if count < 4 else focus
            self._add(run_s * self._spread(0.04), "V", NO_P, complex=focus)
        if count > 1:
            self._add(sinus_s * self.random.uniform(1, 1.6))
        elif sinus_s - early_s > 0.4 and self.random.random() < 0.5:
            self._add(1.06 * sinus_s - early_s)
        else:
            self._add(2 * sinus_s - early_s)

    def _repeat(self, extrasystole) -> None:
        focus, between = self._focus(), self.random.choice((0, 0, 0, 1, 1, 2))
        for _ in range(self._count(3, 120)):
            extrasystole(1, focus)
            self.sinus(between)

    def atrial_bigeminy(self) -> None:
        self._repeat(self.atrial_beats)

    def ventricular_bigeminy(self) -> None:
        self._repeat(self.ventricular_beats)

    def atrial_salvo(self) -> None:
        self.atrial_beats(self._count(2, 6))

    def atrial_tachycardia(self) -> None:
        self.atrial_beats(self._count(5, 100))

    def ventricular_salvo(self) -> None:
        self.ventricular_beats(self._count(1.6, 4))

    def ventricular_tachycardia(self) -> None:
        self.ventricular_beats(self._count(4, 60))

    def ventricular_escape(self) -> None:
        focus, rr_s = self._focus(), self.rr_s * self.random.uniform(0.8, 1.4)
        for _ in range(self._count(2, 60)):
            self._add(rr_s * self._spread(0.03), "V", NO_P, complex=focus)

    def pause(self) -> None:
        """A dropped beat, a blocked atrial beat or a sinus arrest."""
        dropped = self.random.random() < 0.5
        for _ in range(self._count(1, 5)):
            stretch = 2 if dropped else self.random.uniform(1.4, 2.6)
            rr_s = self._sinus_rr_s() * stretch
            escape = not dropped and self.random.random() < 0.3
            self._add(rr_s, p_wave=NO_P if escape else SINUS_P, lost_p_s=-rr_s / 2 if dropped else None)
            self.sinus(self._count(1, 12))

    def wenckebach(self) -> None:
        """PR grows by ever smaller steps until a P wave is not conducted."""
        random, usual = self.random, self._count(2, 7)
        longest_s, left, change = random.uniform(0.05, 0.24), random.uniform(0.3, 0.75), random.random() ** 2
        delay_s = 0.0
        for _ in range(self._count(2, 60)):
            for place in range(1, usual if random.random() > change else self._count(1, 9)):
                step_s = longest_s * (1 - left**place) - delay_s
                delay_s += step_s
                self._add(self._sinus_rr_s() + step_s, delay_s=delay_s)
            sinus_s = self._sinus_rr_s()
            self._add(sinus_s + self._sinus_rr_s() - delay_s, lost_p_s=-sinus_s)
            delay_s = 0.0

    def lasting_wenckebach(self, count: int) -> None:
        self.rr_s, end = self.random.uniform(0.6, 1.05), len(self.beats) + count
        while len(self.beats) < end:
            self.wenckebach()

    def junctional_escape(self) -> None:
        """Even beats with no P wave, which are no flutter."""
        rr_s = self.rr_s * self.random.uniform(1, 1.5)
        for _ in range(self._count(3, 150)):
            self._add(rr_s * self._spread(0.015), p_wave=NO_P)

    def pacing(self, count: int) -> None:
        """A ventricular pacemaker, which follows the P waves or keeps a rate of its own."""
        random, follows = self.random, self.random.random() < 0.35
        ectopy = random.choice((0, 0, 0.03, 0.12))
        for _ in range(count):
            if random.random() < ectopy:
                focus = self._focus()
                early_s = self.pacing_rr_s * self.ventricular_coupling[focus] * self._spread(0.04)
                self._add(early_s, "V", NO_P, complex=focus)
            rr_s = self._sinus_rr_s() if follows else self.pacing_rr_s * self._spread(0.002)
            self._add(rr_s, p_wave=SINUS_P if follows else NO_P, paced=True)

    def two_to_one_block(self) -> None:
        for _ in range(self._count(3, 100)):
            sinus_s = self._sinus_rr_s()
            self._add(2 * sinus_s, lost_p_s=-sinus_s)

    def bundle_branch_block(self) -> None:
        """The block comes or goes, and nothing else changes."""
        self.blocked = 1 - self.blocked
        self.sinus(self._count(2, 80))

    def exertion(self) -> None:
        self._aim = -self.random.uniform(0.1, max(0.15, min(0.9, np.log(self.rr_s / 0.33))))
        self.sinus(self._count(15, 150))
        self._aim = 0.0
        self.sinus(self._count(5, 60))

    def exercise(self, count: int) -> None:
        """Bouts of sinus tachycardia, which unlike an atrial run comes and goes by degrees."""
        self.rr_s, end = self.random.uniform(0.6, 1.05), len(self.beats) + count
        self._drive = self._aim = np.log(0.42 / self.rr_s) * (self.random.random() < 0.3)
        while len(self.beats) < end:
            self.sinus(self._count(10, 120))
            self._aim = 0.0 if self._aim else np.log(self.random.uniform(0.34, 0.56) / self.rr_s)
            self.sinus(self._count(10, 60))

    def sick_sinus(self, count: int) -> None:
        """A slow sinus node, with atrial runs between its beats that may outnumber them."""
        random, end = self.random, len(self.beats) + count
        slow_s = random.uniform(1.05, 2.3)
        fast_s = random.uniform(0.42, min(0.9, 0.68 * slow_s))
        run, rest = random.uniform(1.2, 8), 1 + 2 * random.random() ** 2
        unsteady, escapes = random.uniform(0.03, 0.25), random.random() ** 3
        while len(self.beats) < end:
            for _ in range(random.geometric(1 / rest)):
                rr_s = max(slow_s * self._spread(unsteady), 1.35 * fast_s)
                self._add(rr_s, p_wave=NO_P if random.random() < escapes else SINUS_P)
            self._atrial(random.geometric(1 / run), self._focus(), fast_s, self.coupling_spread * 0.7)

    def sinus_returns(self) -> None:
        self._add(self._sinus_rr_s() * self.random.uniform(1, 1.6))

    def fibrillation(self, count: int, rr_s: float = 0.0) -> None:
        random = self.random
        rr_s, spread = max(rr_s, 0.34) if rr_s else random.uniform(0.36, 1.25), random.uniform(0.08, 0.3)
        ectopy, skew = random.choice((0, 0.02, 0.08, 0.25)), random.uniform(0, 0.25)
        for _ in range(count):
            draw = random.standard_normal()
            interval_s = rr_s * np.exp(spread * (draw + skew * (draw**2 - 1)))
            if random.random() < ectopy:
                focus = self._focus()
                early_s = min(rr_s, 0.75) * self.ventricular_coupling[focus] * self._spread(0.08)
                self._add(max(early_s, 0.32), "V", NO_P, complex=focus, atria="fibrillation")
                interval_s *= 1.2
            self._add(interval_s, p_wave=NO_P, atria="fibrillation")

    def flutter(self, count: int) -> None:
        cycle_s, ratio = self.random.uniform(0.18, 0.26), self.random.choice((2, 2, 3, 4))
        change, unsteady = 0.7 * self.random.random() ** 2, 0.07 * self.random.random() ** 2
        for _ in range(count):
            if self.random.random() < change:
                ratio = self.random.choice((2, 2, 3, 4))
            self._add(
                ratio * cycle_s * self._spread(unsteady), p_wave=NO_P, atria="flutter", flutter_waves=ratio
            )


# How many of the made-up patients have each habit.
_HABITS = {
    Heart.atrial_beats: 0.45,
    Heart.atrial_bigeminy: 0.15,
    Heart.atrial_salvo: 0.2,
    Heart.atrial_tachycardia: 0.2,
    Heart.ventricular_beats: 0.5,
    Heart.ventricular_bigeminy: 0.15,
    Heart.ventricular_salvo: 0.2,
    Heart.ventricular_tachycardia: 0.12,
    Heart.ventricular_escape: 0.08,
    Heart.pause: 0.12,
    Heart.wenckebach: 0.1,
    Heart.junctional_escape: 0.04,
    Heart.two_to_one_block: 0.08,
    Heart.bundle_branch_block: 0.12,
    Heart.exertion: 0.22,
}


def draw_beats(count: int, generator: np.random.Generator) -> list[Beat]:
    """`count` beats of one made-up patient."""
    heart = Heart(generator)
    habits = [habit for habit, share in _HABITS.items() if generator.random() < share]
    if generator.random() < 0.08:
        # A young heart, with deep sinus arrhythmia and little else.
        heart.rr_s, heart.breath_depth = generator.uniform(0.75, 1.4), generator.uniform(0.1, 0.25)
        heart.jitter, habits = generator.uniform(0.02, 0.07), habits[:1]
    elif generator.random() < 0.12:
        # Sinus tachycardia from the first beat to the last.
        heart.rr_s, heart.breath_depth = generator.uniform(0.33, 0.58), generator.uniform(0, 0.02)
        heart.jitter, heart.wander, habits = generator.uniform(0.003, 0.012), 0.003, habits[:1]
    elif generator.random() < 0.05:
        # A rigid sinus node, lest evenness alone pass for flutter.
        heart.breath_depth, heart.jitter, heart.wander = 0.004 * generator.random(3) ** 2
    calm = np.exp(generator.uniform(np.log(2), np.log(40)))
    spell = (
        None,
        Heart.fibrillation,
        Heart.flutter,
        Heart.sick_sinus,
        Heart.pacing,
        Heart.lasting_wenckebach,
    )[generator.choice(6, p=(0.56, 0.18, 0.04, 0.09, 0.08, 0.05))]
    if not spell and generator.random() < 0.1:
        heart.exercise(count)
    if spell and generator.random() < 0.5:
        spell(heart, count)
    while len(heart.beats) < count:
        heart.sinus(generator.geometric(1 / calm))
        if spell and generator.random() < 0.25:
            spell(heart, round(8 * 20 ** generator.random()))
        elif habits:
            habits[generator.integers(len(habits))](heart)
    return heart.beats[:count]


def draw_flutter(count: int, generator: np.random.Generator) -> list[Beat]:
    heart = Heart(generator)
    heart.flutter(count)
    return heart.beats


def draw_paroxysms(count: int, generator: np.random.Generator) -> list[Beat]:
    """A patient who goes in and out of fibrillation every few seconds, often by way of atrial extrasystoles."""
    heart, fibrillating = Heart(generator), generator.random() < 0.3
    heart.rr_s = generator.uniform(0.55, 1.2)
    heart.breath_depth = min(heart.breath_depth, 0.08)
    habits = (Heart.atrial_beats, Heart.atrial_beats, Heart.atrial_salvo, Heart.ventricular_beats)
    calm = 3 * 20 ** generator.random()
    while len(heart.beats) < count:
        end = len(heart.beats) + round(7 * 9 ** generator.random())
        if fibrillating:
            heart.fibrillation(end - len(heart.beats), heart.rr_s * generator.uniform(0.45, 0.95))
            heart.sinus_returns()
        while len(heart.beats) < end:
            heart.sinus(min(generator.geometric(1 / calm), end - len(heart.beats)))
            if len(heart.beats) < end:
                habits[generator.integers(len(habits))](heart)
        fibrillating = not fibrillating
    return heart.beats[:count]
