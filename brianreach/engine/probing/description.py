"""`describe`: the populations, connections and variables of a model, as it is really built."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
from brian2 import Group
from brian2.units.fundamentalunits import get_unit

from brianreach.engine.experiment import Experiment, Model, in_rounds, whole
from brianreach.engine.isolation import PrivateBrian
from brianreach.engine.launch import building_rng, checked_seed
from brianreach.engine.planning.monitors import units_table
from brianreach.engine.planning.refusals import check_network, members_of, network_of
from brianreach.engine.probing.connections import Connection, connections_of
from brianreach.engine.probing.diagram import draw_wiring
from brianreach.engine.probing.groups import is_population, variables_of
from brianreach.parameters import Parameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Wiring:
    """The tables of a model's structure that `describe` returns. Print it to see the first two.

    Parameters
    ----------
    populations
        ``name``, ``cells``, ``kind`` (spiking, rate-coded or body), the ``part`` that it belongs
        to, its time ``step`` in seconds, and the name that it is ``recorded_as``, if any.
    connections
        ``source``, ``target``, ``kind``, the number of ``synapses``, the shortest ``delay`` and
        the ``longest_delay`` in seconds, and the Brian2 object's ``name``. The kind is *spikes*,
        *summed* for weighted rates, or *linked* for a variable that is read as it is.
    variables
        The ``name`` that ``simulate(record=...)`` takes, its ``cells``, and its SI ``unit``.
    units
        The units table that a run with this seed will have, from which cells can be chosen.
    """

    populations: pd.DataFrame
    connections: pd.DataFrame
    variables: pd.DataFrame
    units: pd.DataFrame

    def diagram(self, whole_parts: bool = True) -> "Figure":
        """Draw the populations from top to bottom, with their connections and delays.

        Parameters
        ----------
        whole_parts
            Whether the rate-coded populations of one part share a box.
        """
        return draw_wiring(self.populations, self.connections, whole_parts)

    def __repr__(self) -> str:
        tables = {"Populations": self.populations, "Connections": self.connections}
        return "\n\n".join(
            f"{title}\n{table.to_string(index=False) if len(table) else 'none'}"
            for title, table in tables.items()
        )


def describe(model: Model, task: Parameters | None = None, *, seed: int | None = 0) -> Wiring:
    """Build a model without running it, and list its populations, connections and delays.

    Parameters
    ----------
    model
        Any model, ours or yours.
    task
        What it is built for. Left out, this is the model's first task, with its defaults.
    seed
        Decides the network, as it does for `simulate`.

    Returns
    -------
    Wiring
        Four DataFrames, and the method ``diagram``.

    Examples
    --------
    >>> import brianreach as br
    >>> wiring = br.describe(br.models.CorticoSpinalCircuit(delay=0.05))
    >>> wiring.connections.query("delay > 0 and target == 'PPV'")["source"].tolist()
    ['Ia']
    """
    if task is None and isinstance(model, Model) and model.tasks:
        task = model.tasks[0]()
    chosen = in_rounds(task)[0]
    seed = checked_seed(model, chosen, seed)
    brian = PrivateBrian(model.step, seed)
    with brian.building():
        experiment = model.build(chosen, building_rng(seed))
        check_network(network_of(experiment.objects), experiment)
        members = members_of(experiment.objects)
        brian.abandon()
        return Wiring(
            _populations(experiment, members),
            pd.DataFrame(connections_of(members), columns=Connection._fields),
            _variables(members),
            units_table(experiment),
        )


def _populations(experiment: Experiment, members: list[Any]) -> pd.DataFrame:
    parts = {m.name: part for part, some in experiment.parts.items() for m in members_of(some)}
    bodies = {whole(trace.group).name for trace in experiment.kinematics.values()}
    rows = [
        (
            group.name,
            len(group),
            "spiking"
            if _spikes(group, experiment)
            else "body"
            if group.name in bodies
            else "rate-coded",
            parts.get(group.name, ""),
            float(group.clock.dt_),
            ", ".join(p.name for p in experiment.populations if whole(p.group).name == group.name),
        )
        for group in members
        if is_population(group) and whole(group) is group and not hasattr(group, "stands_for")
    ]
    return pd.DataFrame(rows, columns=["name", "cells", "kind", "part", "step", "recorded_as"])


def _spikes(group: Any, experiment: Experiment) -> bool:
    recorded = (p for p in experiment.populations if p.rate is None)
    return "spike" in group.events or any(whole(p.group).name == group.name for p in recorded)


def _variables(members: list[Any]) -> pd.DataFrame:
    rows = [
        (
            f"{group.name}.{name}",
            1 if variable.scalar else len(group),
            "" if variable.dim.is_dimensionless else repr(get_unit(variable.dim)),
        )
        for group in members
        if isinstance(group, Group) and hasattr(group, "equations")
        for name, variable in variables_of(group).items()
        if name in group.equations.names
    ]
    return pd.DataFrame(rows, columns=["name", "cells", "unit"])
