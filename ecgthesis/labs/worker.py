"""The process that runs a submission: ``python -m ecgthesis.labs.worker FOLDER``.

It is told the inputs and never the right answers. Each step, a cell or an exercise, leaves a file, from which
the grader sees how far it got.
"""

import json
import sys
from contextlib import suppress
from pathlib import Path

from ecgthesis.io.atomic import write_text
from ecgthesis.labs.calling import call

JOB, READY = "job.json", "ready"
_MOST_MEMORY_BYTES = 4 * 2**30
_LARGEST_FILE_BYTES = 64 * 2**20
# Ends an endless loop even if the grader itself was killed.
_MOST_CPU_S = 1800


def work(folder: Path) -> None:
    _limit_resources()
    job = json.loads((folder / JOB).read_bytes())
    from IPython.core.interactiveshell import InteractiveShell
    from traitlets.config import Config

    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    # Without a kernel there is no event loop to start, and %matplotlib would end its cell.
    shell.register_magic_function(lambda line: None, magic_name="matplotlib")
    shell.run_line_magic("xmode", "Minimal")
    write_text(folder / READY, "")
    for number, step in enumerate(job):
        if "code" in step:
            result = shell.run_cell(step["code"])
            error = result.error_before_exec or result.error_in_exec
            report: object = type(error).__name__ if error else ""
        elif "name" in step:
            report = [
                call(shell.user_ns.get(step["name"]), case, step["ready_made"]) for case in step["cases"]
            ]
        else:
            report = None
        write_text(folder / f"{number}.json", json.dumps(report))


def _limit_resources() -> None:
    # Not every system has these limits.
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (_MOST_CPU_S,) * 2)
        resource.setrlimit(resource.RLIMIT_FSIZE, (_LARGEST_FILE_BYTES,) * 2)
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY_BYTES,) * 2)


if __name__ == "__main__":
    work(Path(sys.argv[1]))
