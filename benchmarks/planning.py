"""What `plan` foresees for the bundled quenched runs, beside what one configuration then takes."""

import time
from dataclasses import replace
from functools import partial

import manypions
from ground_states import warm_up
from harness import Contender, Job, Row, Timed
from manypions.description.model import Description
from manypions.inputs import kind
from manypions.lattice.heatbath import chain
from manypions.measurement import work
from manypions.measurement.forecast import forecast
from manypions.memory import in_units

SWEEPS = 30  # of the heat bath, in place of the run's own thermalisation
NAMES = (
    *("quenched-8", "clover-check", "clover-check-6", "reference-8", "reference-12"),
    *("reference-6144", "ground-6", "ground-8", "b570-12", "b570-16", "b589-12", "b606-16"),
    *("b570-12-light", "b570-16-light", "b570-16-lighter", "b583-16-light", "b595-20-light"),
)


def one_configuration(name: str) -> Description:
    run = manypions.load(name).description
    shorter = run.input.model_copy(update={"configurations": 1, "thermalisation": SWEEPS})
    return replace(run, input=shorter)


def planned(name: str) -> Job:
    found = forecast(one_configuration(name))
    seconds = sum(step.seconds for step in found.steps)
    memory = in_units(found.usual_memory - found.program)
    return lambda: Timed(seconds, f"foresees {memory}")


def measured(name: str) -> Job:
    run = one_configuration(name)

    def job() -> Timed:
        start = time.perf_counter()
        links = next(chain(run.shape, run.input.beta, run.input.seed, SWEEPS, 1))
        work.run(run, kind.Job(name, reader=kind.Configuration(links)))
        return Timed(time.perf_counter() - start, None)

    return job


ROWS = [
    Row(
        f"plan-{name}",
        f"a configuration of {name}, after {SWEEPS} sweeps",
        [
            Contender("plan", partial(planned, name), warm_up),
            Contender("measure", partial(measured, name), warm_up),
        ],
        target="within a factor of 1.5",
    )
    for name in NAMES
]
