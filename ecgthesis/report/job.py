"""One recording from its file to its outputs."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ecgthesis import __version__
from ecgthesis.analysis import analyze
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.atomic import replacing, write_text
from ecgthesis.io.reading import read_quietly
from ecgthesis.io.writing import write_annotations
from ecgthesis.morphology import TABLE_1_1, Limits
from ecgthesis.pressure import Reading
from ecgthesis.report import sources
from ecgthesis.report.page import write_report

STATE_VERSION = 1


@dataclass(frozen=True)
class Options:
    """The arguments of `read` and of `analyze`."""

    fs: float | None = None
    lead: str | None = None
    unit: str | None = None
    method: str = "default"
    classifier: str = "default"
    pressure: tuple[Reading, ...] = ()
    limits: Limits = TABLE_1_1


@dataclass(frozen=True)
class Outcome:
    """A summary, or else the reason why there is none."""

    summary: dict[str, Any] = field(default_factory=dict)
    error: str | None = None


@dataclass(frozen=True)
class Job:
    source: Path
    out: Path
    name: str
    options: Options

    def output(self, suffix: str) -> Path:
        return self.out / f"{self.name}{suffix}"

    def run(self) -> dict[str, Any]:
        """Write all outputs and return the summary."""
        options, state = self.options, self._state()
        recording = read_quietly(self.source, fs=options.fs, lead=options.lead, unit=options.unit)
        analysis = analyze(
            recording,
            method=options.method,
            classifier=options.classifier,
            pressure=options.pressure,
            limits=options.limits,
        )
        # The state claims the name first and gains its summary last, so an interrupted job is done again.
        write_text(self.output(sources.STATE), json.dumps(state))
        write_report(analysis, self.output(sources.REPORT), self.source.name.removesuffix(".hea"))
        with replacing(self.output(sources.BEATS)) as temporary:
            analysis.beat_table().to_csv(temporary, index=False, lineterminator="\n")
        write_annotations(self.output(sources.ANNOTATIONS), analysis.beats, analysis.labels, analysis.fs)
        summary = analysis.summary()
        write_text(self.output(sources.STATE), json.dumps(state | {"summary": summary}, indent=1))
        return summary

    def attempt(self) -> Outcome:
        """`run` for one of many, where no failure may stop the others."""
        try:
            return Outcome(self.run())
        except Exception as error:
            kind = "" if isinstance(error, EcgThesisError | OSError) else f"{type(error).__name__}: "
            return Outcome(error=kind + " ".join(str(error).removeprefix(f"{self.source}: ").split()))

    def finished(self) -> Outcome | None:
        """The earlier outcome, if the source, the options and the outputs are as they were."""
        saved = sources.load_state(self.output(sources.STATE))
        summary = saved.pop("summary", None)
        try:
            current = summary and saved == self._state()
        except OSError:
            return None
        complete = all(self.output(suffix).is_file() for suffix in sources.OUTPUTS)
        return Outcome(summary) if current and complete else None

    def _state(self) -> dict[str, Any]:
        return {
            "format_version": STATE_VERSION,
            "ecgthesis": __version__,
            "source": sources.identity(self.source),
            "stamps": sources.stamps(self.source),
            "options": repr(asdict(self.options)),
        }
