"""Taking spikes out of a group's output and putting others in, with objects that any device runs.

The cell's own threshold is left as it is, since blocking it would let the charge pile up, and
forcing it would run up a debt. A gate stands after it, before any synapse or monitor.
"""

import re
from typing import Any

import numpy as np
from brian2.core.variables import ArrayVariable, Subexpression, Variables
from brian2.groups.group import CodeRunner
from brian2.utils.stringtools import get_identifiers

# A pulse is due when the count of pulses grows. The millionth forgives rounding error.
_DECIDE = """
_pulses = (t - {0}_since)*{0}_rate + 1e-6
_due = floor(_pulses) > floor(_pulses - dt*{0}_rate)
_passes = ({0}_crossed or _due) and {0}_silenced == 0
{0}_fires = _passes
{0}_hidden = {0}_crossed and not _passes
{0}_added = _passes and not {0}_crossed
{0}_crossed = False
"""


class Gate:
    """Decides which of a group's cells emit an event. While nothing is set, it changes nothing.

    Attributes
    ----------
    silenced, rate, since
        The names of the group's new variables: 1 for a silenced cell, its pulses a second, and
        the time of its first pulse.
    """

    def __init__(self, group: Any, event: str) -> None:
        self.group, self._event, self._stem = group, event, f"_gate_{event}"
        stem, size = self._stem, len(group)
        self.silenced, self.rate, self.since = (
            f"{stem}_{name}" for name in ("silenced", "rate", "since")
        )
        for name in (self.silenced, self.rate, self.since):
            group.variables.add_array(name, size)
        for name in ("crossed", "fires", "hidden", "added"):
            group.variables.add_array(f"{stem}_{name}", size, dtype=bool)

        # A SpikeGeneratorGroup is its own threshold.
        threshold, emitted = getattr(group, "thresholder", {}).get(event, group), f"_{event}space"
        if threshold.active:  # or else the last step's pulses would still be listed
            self._for_each(emitted, "mark", f"{stem}_crossed = True", threshold, 0.1)
        self._add("stateupdate", "decide", _DECIDE.format(stem), threshold, 0.2)
        self._list(emitted, "fires", threshold)
        if (reset := getattr(group, "resetter", {}).get(event)) and reset.active:
            self._divide_reset(threshold, reset)

    def _divide_reset(self, threshold: Any, reset: Any) -> None:
        """What the threshold reads is reset when it is crossed, and the rest when a cell fires.

        So a synaptic trace that the reset raises follows the spikes that leave the gate.
        """
        group, stem = self.group, self._stem
        lines = [line.partition("#")[0] for line in group.event_codes[self._event].splitlines()]
        statements = [one.strip() for line in lines for one in line.split(";") if one.strip()]
        written = {name for one in statements for name in re.findall(r"^\w+", one)}
        written = {name for name in written if isinstance(group.variables.get(name), ArrayVariable)}
        membrane = written & _read_by(group.events[self._event], group)
        kept = {name: f"{stem}_kept_{name}" for name in sorted(written)}
        for name, copy in kept.items():
            group.variables.add_array(copy, len(group), dtype=group.variables[name].dtype)

        def keeping(names: set[str]) -> tuple[str, str]:
            pairs = [(name, kept[name]) for name in sorted(names)]
            return "".join(f"{b} = {a}\n" for a, b in pairs), "".join(
                f"{a} = {b}\n" for a, b in pairs
            )

        if not membrane:
            return
        hidden, added = (self._list(f"{stem}_{n}space", n, threshold) for n in ("hidden", "added"))
        save, restore = keeping(written - membrane)
        self._for_each(hidden, "reset", save + "\n".join([*statements, restore]), reset, 0.1)
        save, restore = keeping(membrane)
        self._for_each(added, "save", save, reset, -0.1)
        self._for_each(added, "restore", restore, reset, 0.1)

    def _list(self, space: str, flag: str, threshold: Any) -> str:
        """List the cells that have a flag in an array of events, as a threshold does."""
        if space not in self.group.variables:
            self.group.variables.add_array(space, len(self.group) + 1, dtype=np.int32)
        code = f"_cond = {self._stem}_{flag}"
        runner = self._add("threshold", flag, code, threshold, 0.3, space)
        runner.variables = Variables(runner)
        runner.variables.add_auxiliary_variable("_cond", dtype=bool)
        return space

    def _for_each(self, space: str, name: str, code: str, beside: Any, later: float) -> None:
        """Run statements for the cells in an array of events, as a reset does."""
        self._add("reset", name, code, beside, later, space)

    def _add(
        self, template: str, name: str, code: str, beside: Any, later: float, space: str = ""
    ) -> CodeRunner:
        group = self.group
        events = {"eventspace_variable": group.variables[space]} if space else {}
        runner = CodeRunner(
            group,
            template,
            code,
            clock=group.clock,
            when=beside.when,
            order=beside.order + later,
            name=f"{group.name}{self._stem}_{name}",
            check_units=False,
            needed_variables=[space] * bool(space),
            template_kwds=events | {"_uses_refractory": False},
            override_conditional_write=["not_refractory"],
        )
        group.contained_objects.append(runner)
        return runner


def _read_by(expression: str, group: Any) -> set[str]:
    """The names in an expression, and in the subexpressions that it uses."""
    names = get_identifiers(expression)
    inner = [one for name in names if isinstance(one := group.variables.get(name), Subexpression)]
    return names.union(*(_read_by(one.expr, group) for one in inner))
