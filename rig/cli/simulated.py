"""`hydrorig simulate` and `hydrorig demo`. The simulators have a process to themselves, reached only by its ports."""

import json
import runpy
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core.errors import InputError
from ..procedures.registry import PROCEDURES
from .common import RigArgument, TagFlags, flag_value, has_terminal, open_rig, say

if TYPE_CHECKING:
    from ..kinds.rigfile import Rig

Fault = Annotated[
    str | None, typer.Option(metavar="NAME", help="Give the bench a fault, such as capillary_clogged or pocket_leak.")
]

# At rest, only the flow shows the oil's viscosity, so the demo of that fault needs a meter.
_FLOW_METER = (
    'flow = { device = "plc", table = "input", address = 4, type = "float32", scale = "1 L/min", uncertainty = "1 %" }'
)


def simulate(
    rig_file: RigArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="SIMRIG", help="Where to write RIG, pointed at the simulators.")
    ],
    fault: Fault = None,
    vary: Annotated[bool, typer.Option("--vary", help="Vary the load and the gear until they are commanded.")] = False,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Chooses how the bench differs from its file.")] = None,
    offsets: Annotated[bool, typer.Option("--offsets", help="Give it sensors that have not been zeroed.")] = False,
) -> None:
    """Serve a rig file's devices on local ports, until Ctrl+C.

    Started again with the same SIMRIG, it is the same bench, and keeps the zeros and calibrations in that file.
    """
    command = _command(rig_file, output, seed=seed, vary=vary, fault=fault, attended=True, offsets=offsets)
    # In this process, so that signals reach the simulators themselves, and killing it leaves none behind.
    module, sys.argv[1:] = command[-2], command[-1:]
    runpy.run_module(module, run_name="__main__")


def demo(
    bearing: Annotated[
        str, typer.Option(metavar="KIND", help='The kind of bearing, or "turning" for a shaft that turns.')
    ] = "adjustable",
    fault: Fault = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="RUN", help="Keep the recording.")] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="T", help='Print a summary after this time, such as "10 s", with no screen.')
    ] = None,
    tag: TagFlags = None,
) -> None:
    """Try the live screen on a simulated bench."""
    from ..core import units
    from ..examples import example_text

    seconds = flag_value("--duration", duration, units.DURATION) if duration else None
    text = example_text(bearing)
    if fault == "oil_viscosity" and bearing == "adjustable":
        text = text.replace("\n[channels]\n", f"\n[channels]\n{_FLOW_METER}\n")
    vary = bearing != "turning"  # a load that changes would count as error motion
    say(
        "Starting a simulated bench. Its readings will be held against the model"
        + " while its load varies" * vary
        + "."
    )
    with tempfile.TemporaryDirectory(prefix="hydrorig-demo-") as folder:
        rig_file, served = Path(folder, f"{bearing}.toml"), Path(folder, "simulated.toml")
        rig_file.write_text(text, encoding="utf-8")
        run = output or Path(folder, "demo.hrun")
        with _simulators(_command(rig_file, served, seed=1, vary=vary, fault=fault, attended=False)):
            rig = open_rig(served, tag)
            if seconds is None and has_terminal():
                from ..ui import run_live

                status = run_live(rig, run, _tips(rig, fault))
            else:
                from .demo_summary import record_and_summarise

                status = record_and_summarise(rig, run, seconds or (30.0 if fault else 7.0))
    say("Next, try `hydrorig demo --fault capillary_clogged`, or set up a bench of your own with `hydrorig init`.")
    if not output:
        say("The demo's recording was not kept. To keep one: hydrorig demo -o demo.hrun")
    raise typer.Exit(status)


def _tips(rig: "Rig", fault: str | None) -> list[str]:
    """Each fits on one line of 80 columns."""
    turns = PROCEDURES["error-motion"].suits(rig)
    tips = [
        f"DEMO: a simulated bench is {'turning' if turns else 'varying its load'}. Press p for what to try.",
        "Each row holds a reading against the model. ↑ and ↓ choose its chart.",
    ]
    if fault:
        tips.append(f"This bench has the fault {fault}. Press 3 for the diagnosis.")
    if turns:
        tips.append("Measure the shaft's error motion: press e, then Enter, and then y.")
    if PROCEDURES["dynamic"].suits(rig):
        tips.append("Shake the shaft: press d, type 1 kN, press Enter, and then y.")
    if rig.limits.load and PROCEDURES["stiffness"].suits(rig):
        tips.append(f"Try a stiffness test: press s, type {rig.limits.load / 4e3:g} kN, press Enter, and then y.")
    return [*tips, "Try manual control with m. Esc stops everything, and q quits."]


def _command(rig_file: Path, output: Path, **settings: object) -> list[str]:
    settings |= {"rig_file": str(rig_file), "output": str(output)}
    return [sys.executable, "-P", "-m", "hydrorig.simulators", json.dumps(settings)]


@contextmanager
def _simulators(command: list[str]) -> Iterator[None]:
    # Detached, so that Ctrl+C leaves them up while the safe state is written. They end when their input closes.
    pipe = subprocess.PIPE
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True, creationflags=flags) as process:
        assert process.stdout
        if not process.stdout.readline():
            raise typer.Exit(process.wait() or InputError.exit_status)  # they have said why
        yield
