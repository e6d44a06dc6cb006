"""A tiny protocol from outside the package, which can log its runs, stall or crash on request."""

import os
import time
from dataclasses import dataclass
from pathlib import Path

from brian2 import PoissonGroup, hertz

import brianreach as br
from brianreach.analysis import Findings


@dataclass(frozen=True, kw_only=True)
class Listen(br.Parameters):
    duration: float = br.parameter(0.1, "seconds", low=0.001, high=1e5)


@dataclass(frozen=True, kw_only=True)
class Clicks(br.Model):
    tasks = (Listen,)
    rate: float = br.parameter(50.0, "firing rate", symbol="r", unit="spikes/s", low=0, high=500)

    def how_fitted(self):
        return "Its rate was fitted." * (self.rate == 40)

    def build(self, task, rng):
        cells = PoissonGroup(100, self.rate * hertz, name="clicks")
        population = br.Population("clicks", cells, typical_rate=self.rate)
        return br.Experiment([cells], [br.Trial(task.duration)], [population])


@dataclass(frozen=True, kw_only=True)
class Probe(br.Protocol):
    """Count Poisson spikes."""

    duration: float = br.parameter(0.1, "seconds", low=0.001, high=1e5)
    log: str = br.parameter("", "a folder in which each run leaves its process's number")
    stall_at: float = br.parameter(-1.0, "at this rate, wait while LOG/stall exists")
    crash_at: float = br.parameter(-1.0, "at this rate, end the process")

    def setup(self):
        return Clicks(), Listen(duration=self.duration)

    def analyse(self, recording, run):
        if self.log:
            with Path(self.log, f"{run.model.rate:g}-{run.seed}").open("a") as log:
                print(os.getpid(), file=log)
        deadline = time.monotonic() + 120
        while run.model.rate == self.stall_at and Path(self.log, "stall").exists():
            time.sleep(0.05)
            assert time.monotonic() < deadline
        if run.model.rate == self.crash_at:
            os._exit(1)
        return Findings("Clicks", summary={"spikes": len(recording.spikes), "pair": [1, 2]})


if __name__ == "__main__":
    Probe.main()
