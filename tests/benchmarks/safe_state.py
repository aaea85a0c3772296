"""From a fault or a signal to the zero-load command reaching a simulated device, through real ports.

Also what the interlocks add to a scan. Run: python -m tests.benchmarks.safe_state [WORD...]
"""

import random
import signal
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from hydrorig.control.runner import Runner
from hydrorig.simulators.as_built import AsBuilt
from hydrorig.simulators.plant import Plant
from hydrorig.simulators.serve import Simulators
from hydrorig.simulators.virtual import VirtualBench
from tests.benches import bench
from tests.commands import started
from tests.waiting import wait_until

REPEATS = 3
HOLDING = ("--min-load", "1 kN", "--max-load", "1.5 kN", "--direction", "positive", "--dwell", "30 s", "--yes")


class TimedPlant(Plant):
    unloaded_at = None

    def command(self, output, value):
        if output == "load_x" and value == 0 and self.unloaded_at is None:
            self.unloaded_at = time.monotonic()
        super().command(output, value)


def _built(**fields):
    return lambda plant, *_: setattr(plant, "as_built", replace(plant.as_built, **fields))


def _signal(name):
    return lambda _plant, _simulators, process: process.send_signal(getattr(signal, name))


def _cut_off(_plant, simulators, _process):
    """The connection that is open goes silent, and a new one would be served."""
    simulators.inject("dead-connection", "ethernet", 1.0)
    time.sleep(0.15)
    simulators.clear_faults()


def _fail_beside_a_silent_unit(plant, simulators, _process):
    simulators.stop_device("thermometer")
    time.sleep(random.uniform(0.05, 1.0))
    _built(inputs={"supply_pressure": 1.4e6})(plant)
    return time.monotonic()


ON_ONE_SLOW_BUS = (
    ('timeout = "100 ms"', 'timeout = "1 s"'),
    ("baud = 115200", "baud = 38400"),
    (
        'plc = { bus = "ethernet", unit_id = 1 }',
        'plc = { bus = "rs485", unit_id = 3 }\nthermometer = { bus = "rs485", unit_id = 4 }',
    ),
    (
        "\n[channels]",
        '\n[channels]\nroom = { device = "thermometer", register = 30001, type = "int16", scale = "0.1 degC" }',
    ),
)
CAUSES = {  # -> the fault, words that the command must print, and changes to the rig file
    "supply pressure": (_built(inputs={"supply_pressure": 1.4e6}), "supply pressure is"),
    "oil temperature": (_built(inputs={"oil_temperature": 340.0}), "oil temperature is"),
    "clearance": (_built(inputs={"clearance_offset": 17e-6}), "clearance (by pressure) is"),
    "minimum film": (_built(inputs={"clearance_offset": -7e-6}), "min film (by pressure) is"),
    "load": (_built(offsets={"load_x": 1200.0}), "radial load is"),
    "load off its command": (_built(offsets={"load_x": -600.0}), "does not follow"),
    "stale channel": (lambda _, simulators, __: simulators.stop_device("probes"), "shaft_x (stale)"),
    "unplugged port": (lambda _, simulators, __: simulators.unplug("rs485"), "no good reading of"),
    "dead connection, with the load and the gear on it": (_cut_off, "no good reading of"),
    "supply pressure, beside a silent unit": (_fail_beside_a_silent_unit, "supply pressure is", *ON_ONE_SLOW_BUS),
    **{name: (_signal(name), name) for name in ("SIGINT", "SIGTERM", "SIGHUP")},
}


def latency(fault, words, *changes):
    rig = bench(('min_film = "8 um"', 'min_film = "18 um"'), *changes)
    plant = TimedPlant(rig, AsBuilt(), time.monotonic)
    with tempfile.TemporaryDirectory() as folder, Simulators(rig, plant, paced=True) as simulators:
        Path(folder, "bench.toml").write_text(simulators.rig_text, encoding="utf-8")
        with started("stiffness", "bench.toml", *HOLDING, cwd=folder) as process:
            wait_until(lambda: plant.truth["load_x"] > 995, 60)
            plant.unloaded_at = None
            began = time.monotonic()
            began = fault(plant, simulators, process) or began
            wait_until(lambda: plant.unloaded_at)
            _built(offsets={})(plant)  # or the program would go on trying to bring its load cell to zero
            printed = process.communicate(timeout=30)[1]
    assert words in printed and plant.unloaded_at > began, printed
    return plant.unloaded_at - began


def share_of_a_core(rate=500, seconds=20):
    """The runner's time over the run's, with the load and the gear changing."""
    live = VirtualBench(bench(('rate = "20 Hz"', f'rate = "{rate} Hz"')), AsBuilt(), vary=True)
    spent = []
    live.station.subscribe(lambda _: spent.append(-time.process_time()))
    Runner(live.station)
    live.station.subscribe(lambda _: spent.append(time.process_time()))
    live.run(seconds)
    return sum(spent) / seconds


def main() -> None:
    print(f"The interlocks take {100 * share_of_a_core():.1f} % of a core at 500 Hz.")
    print(f"Simulated, at 20 Hz; the longest of {REPEATS}:")
    for name, cause in CAUSES.items():
        if all(word in name for word in sys.argv[1:]):
            print(f"  {name}: {max(latency(*cause) for _ in range(REPEATS)):.2f} s", flush=True)


if __name__ == "__main__":
    main()
