"""Run one notebook with papermill."""

import json
import logging
import os
import shutil
import sys
import time
from pathlib import Path
from types import ModuleType
from typing import cast

from ecgthesis.compendium.machinery import imports
from ecgthesis.compendium.machinery.plan import INPUTS, parameter_cell
from ecgthesis.errors import EcgThesisError
from ecgthesis.io.atomic import write_text

# Runs in the kernel. The list of loaded modules also shows what was imported lazily, or through another module.
_WATCH_IMPORTS = "__import__('ecgthesis.compendium.machinery.imports').compendium.machinery.imports.watch()"
# glibc would give each large array back to the system, which then clears its pages again for the next one.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": str(2**29)}


def execute(source: Path, target: Path) -> None:
    """Execute `source`, staging its exhibits beside `target`. The target appears last, and only on success."""
    # jsonschema would spend two seconds on this grammar of addresses, which no notebook's schema asks for.
    sys.modules.setdefault("rfc3987_syntax", cast(ModuleType, None))
    import papermill

    inputs = json.loads((target.parents[1] / INPUTS).read_bytes())
    declared = parameter_cell(source)
    stage = target.with_suffix("").resolve()
    unfinished = stage / "unfinished.ipynb"
    target.unlink(missing_ok=True)
    shutil.rmtree(stage, ignore_errors=True)
    stage.mkdir(parents=True)
    os.environ.update(_KEEP_FREED_MEMORY, ECGTHESIS_STAGE=str(stage), ECGTHESIS_MODE=inputs["mode"])
    logging.getLogger("papermill").setLevel(logging.ERROR)
    print(f"Running {source}", flush=True)
    started = time.time()
    try:
        papermill.execute_notebook(
            source,
            unfinished,
            parameters={name: value for name, value in inputs["parameters"].items() if name in declared},
            kernel_name="python3",
            cwd=source.parent,
            progress_bar=False,
            # All is on disk by then, and taking the interpreter apart costs most of a second.
            shutdown_kernel="immediate",
            request_save_on_cell_execute=False,
            extra_arguments=[
                "--IPKernelApp.log_level=CRITICAL",
                f"--IPKernelApp.exec_lines={_WATCH_IMPORTS}",
            ],
        )
    except papermill.PapermillExecutionError as error:
        cause = f"{error.ename}: {error.evalue}"
        raise EcgThesisError(
            f"{source} failed with {cause} (traceback in {os.path.relpath(unfinished)})"
        ) from None
    write_text(stage / "imports.mk", imports.make_rule(target, stage))
    # Dated from the start, so that a source edited during the run still counts as newer.
    os.utime(unfinished, (started, started))
    unfinished.replace(target)
    print(f"Finished {source} in {time.time() - started:.0f} s", flush=True)
