"""Joining loops over the same cells into one pass, wherever Brian2's schedule cannot tell.

A template may give its work as a `CellRule`, which treats one cell. A rule moves through the
schedule until it meets something that it depends on, or that depends on it. If that is a pass over
the same cells, it joins it. So an array's inputs, its update and its threshold read memory once.
"""

import itertools
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from brianreach.engine.standalone.speedups import is_arithmetic

#: Stands among the arrays for the state of the random number generator.
_RANDOM = "random numbers"
#: An array of up to so many values is cheap enough to copy.
_FEW = 8
#: The CPU fetches ahead in so many rows of weights, beside a cell's own variables.
_FEW_TERMS = 4
_BOOLEAN = re.compile(r"\bchar (?!_cond\b)")
_ARRAY = re.compile(r"\b_a_\w+")
# This may take a mere reader for a writer, which is safe.
_WRITTEN = re.compile(r"\b_a_\w+(?=\[[^;\n]*\]\s*(?:[-+*/]?=(?!=)|\+\+))")


@dataclass
class CellRule:
    """What a code object does to each cell. It has no `cells` unless its template gives it some.

    Attributes
    ----------
    home
        The code object's namespace.
    setup, body
        The lines that run once, and those that run for each cell.
    indices
        The names under which the body knows its own cell.
    coins
        How many random bits the body takes.
    screens
        Whether it is a threshold's screen, whose ``_cond`` the code object then reads.
    fills, terms
        For a sum: the array in which it is put, and how many terms it has.
    """

    home: str
    cells: int = 0
    setup: list[str] = field(default_factory=list)
    body: list[str] = field(default_factory=list)
    indices: tuple[str, ...] = ()
    coins: int = 0
    screens: bool = False
    fills: str = ""
    terms: int = 0

    def of_group(
        self, cells: int, setup: list[str], body: list[str], coins: int = 0, screens: bool = False
    ) -> str:
        """Take on a group's code. Templates call this, so it returns no text."""
        self.cells, self.setup, self.indices = int(cells), setup, ("_idx",)
        self.body = ["const int _idx = _cell, _vectorisation_idx = _idx;", *body]
        self.body += ["return (bool)_cond;"] * screens
        self.coins, self.screens = coins, screens
        return ""

    def of_synapses(
        self, cells: int, setup: list[str], body: list[str], side: str, fills: str, terms: int
    ) -> str:
        """Take on a sum over the synapses of one cell, on the side "pre" or "post"."""
        self.cells, self.setup, self.body = int(cells), setup, body
        self.indices, self.fills, self.terms = (
            (f"_{side}_cell", f"_{side}synaptic_idx"),
            fills,
            terms,
        )
        return ""

    @property
    def flag_type(self) -> str:
        """The integers that are as wide as what a screen compares, and so need no converting."""
        return "int64_t" if "double " in "".join(self.body) else "int32_t"

    def across_cells(self) -> set[str]:
        """The arrays that it touches anywhere but at its own cell."""
        own = rf"\b_a_\w+\[({'|'.join(self.indices)})\]"
        return set(_ARRAY.findall(re.sub(own, "", "\n".join(self.body)) + " ".join(self.setup)))


@dataclass
class Stage:
    """One call in a tick of the schedule: of a function, or of a pass through some `rules`.

    It runs `every` so many ticks, with the random numbers of a `stream` if it has its own.
    """

    every: int
    stream: int | None
    reads: set[str]
    writes: set[str]
    call: str = ""
    rules: list[CellRule] = field(default_factory=list)

    @classmethod
    def of_code(cls, code: str, every: int, stream: int | None) -> "Stage":
        """A stage that touches the arrays that this C++ names."""
        random = {_RANDOM} if "_rand" in code or "_coins[" in code else set()
        return cls(every, stream, set(_ARRAY.findall(code)), set(_WRITTEN.findall(code)) | random)

    def shared_with(self, other: "Stage") -> set[str]:
        """What one of the two writes and the other touches, so that their order matters."""
        return self.writes & (other.reads | other.writes) | self.reads & other.writes

    @property
    def sums_ahead(self) -> int:
        """How many of its first rules are sums that each take a block of cells by themselves.

        Taken together, many would read more places in memory than the CPU can fetch ahead.
        """
        sums = list(itertools.takewhile(lambda rule: rule.fills, self.rules[:-1]))
        return len(sums) if sum(rule.terms for rule in sums) > _FEW_TERMS else 0

    @property
    def has_booleans(self) -> bool:
        """Whether it reads or writes single bytes, of which a word fills only a narrow vector."""
        return any(_BOOLEAN.search(line) for rule in self.rules for line in rule.body)

    @property
    def is_cellwise(self) -> bool:
        """Whether it is a pass in which no cell can affect another, so any order will do."""
        return bool(self.rules) and all(
            is_arithmetic(rule.body)
            and is_arithmetic([line for line in rule.setup if "_random_bits" not in line])
            and not rule.across_cells() & self.writes
            for rule in self.rules
        )


def stages_of(code: str, rule: CellRule, every: int, stream: int | None) -> list[Stage]:
    """A code object's pass, and then its function, as far as it has them."""
    stages = []
    if rule.cells:
        text = "\n".join(rule.setup + rule.body)
        # Any other function may hide a draw of random numbers.
        stages.append(Stage.of_code(text if is_arithmetic([text]) else code, every, stream))
        stages[-1].rules = [rule]
    if " void run()" in code:
        stages.append(Stage.of_code(code, every, stream))
        stages[-1].call = f"{rule.home}::run"
    for stage in stages:
        stage.writes.add(rule.home)  # keeps the two in order
    return stages


def joined(stages: list[Stage], sizes: Mapping[str, int]) -> tuple[list[Stage], list[str]]:
    """The schedule with its passes joined, and the C++ that must precede the code objects.

    `sizes` has the length of each static array. A pass that is put off until after one of its few
    inputs has changed reads a copy of that input, which is taken when the pass was due.
    """
    stages = list(stages)
    copies: list[str] = []
    for at in reversed(range(len(stages))):
        if (stage := stages[at]).rules:
            can_copy = len(stage.rules) == 1 and not stage.rules[0].screens
            few = {n for n in stage.reads - stage.writes if can_copy and sizes.get(n, 99) <= _FEW}
            changed: set[str] = set()
            for later in range(at + 1, len(stages)):
                if stage.shared_with(stages[later]) - few:
                    if both := _as_one(stage, stages[later]):
                        both.reads = stage.reads - changed | stages[later].reads
                        stages[later] = both
                        stages[at : at + 1] = [_copying(stage, changed, copies)] if changed else []
                    break
                changed |= few & stages[later].writes
    at = 0
    while (at := at + 1) < len(stages):
        if (stage := stages[at]).rules:
            needed = (n for n in reversed(range(at)) if stage.shared_with(stages[n]))
            if both := _as_one(stages[earlier := next(needed, at - 1)], stage):
                stages[earlier] = both
                del stages[at]
                at -= 1
    return stages, copies


def without_needless_stores(code: str, stages: list[Stage], kept: set[str]) -> str:
    """Keep a sum in the CPU's nearest cache, if only the rest of its own pass ever reads it.

    It then lies in the first few places of its array, except when the watch is about to look.
    """
    users = Counter(name for stage in stages for name in stage.reads | stage.writes)
    for stage in (stage for stage in stages if len(stage.rules) > 1):
        earlier = set(kept)
        for rule in stage.rules:
            if users[rule.fills] == 1 and rule.fills not in earlier:
                code = re.sub(rf"\b{rule.fills}\[\w+\]", f"{rule.fills}[_scratch]", code)
            earlier.update(_ARRAY.findall("\n".join(rule.body)))
    return code


def _as_one(first: Stage, then: Stage) -> Stage | None:
    """One pass that does both, if it is sure to give the same result."""
    if not (first.rules and then.rules) or _RANDOM in first.shared_with(then):
        return None
    if len({(one.every, one.stream, one.rules[0].cells) for one in (first, then)}) > 1:
        return None
    if sum(rule.screens for rule in first.rules + then.rules) > 1:
        return None
    reads, writes = first.reads | then.reads, first.writes | then.writes
    both = Stage(first.every, first.stream, reads, writes, rules=first.rules + then.rules)
    return both if both.is_cellwise else None


def _copying(stage: Stage, arrays: set[str], code: list[str]) -> Stage:
    """A stage that fills copies of some arrays, which hide the real ones from a rule."""
    home, names = stage.rules[0].home, sorted(arrays)
    code += [
        f"namespace {home} {{",
        *(f"static decltype(::{name}) {name};" for name in names),
        "static inline void copy_inputs()\n{",
        *(f"    memcpy({name}, ::{name}, sizeof {name});" for name in names),
        "}\n}",
    ]
    return Stage(stage.every, None, arrays, {home}, f"{home}::copy_inputs")
