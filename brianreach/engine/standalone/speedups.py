"""Every choice that makes the generated loops faster than plain ones. The templates call these.

With ``tuned=False`` each function gives the plain answer, which the tests compare against.
"""

import ast
import itertools
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

#: From this share of all pairs on, a row of bits is faster than a list of targets.
_DENSE_FROM = 0.1
#: As many running sums as fit in the vector registers.
_ROWS_AT_ONCE = 8
#: Cells go through a pass in words of this many, and a shorter loop is not worth tuning.
_WORD = 32
#: What has no state, and cannot trap as the division of integers does.
_HARMLESS = {
    *("if", "int_", "_clip", "_sign", "_brian_abs", "_brian_pow", "_exprel", "_timestep", "sqrt"),
    *("exp", "expm1", "log", "log1p", "log10", "floor", "ceil", "_sin", "_cos", "tan", "sinh"),
    *("cosh", "tanh", "asin", "acos", "atan"),
    *("_vector_exp", "_whole_steps", "_cell_rand", "_cell_rand_single", "_cell_randn"),
}
_DOUBLE_LITERAL = re.compile(r"(?<![\w.])(\d+\.\d+(e[-+]?\d+)?|\d+e[-+]?\d+)(?![\w.])")
_COIN = re.compile(r"\(_rand\(_vectorisation_idx\) < 0\.5\)")
#: ``x*(2*int(coin) - 1)``, which is x or -x.
_KICK = re.compile(
    r"\((\w+) \* \(\(2 \* int_(\(\(_coins\[\d+\] & _BITS\[_bit\]\) != 0\))\) - 1\)\)"
)
_REFRACTORY = re.compile(r"(?<=^not_refractory = )_timestep(\(t - lastspike, dt\) >= )(_lio_\d+;)$")
_RANDOM_CALL = re.compile(r"\b_(randn?)\(_vectorisation_idx\)")


def cellwise_random(lines: list[str], tuned: bool) -> tuple[list[str], list[str]]:
    """Replace draws from one sequential generator by a hash of a fresh key and the cell's index.

    The cells then no longer wait for each other, so their loop can be vectorised. Returns the
    keys' declarations and the rewritten lines.
    """
    keys: list[str] = []

    def keyed(call: re.Match[str]) -> str:
        keys.append(f"const uint64_t _key{len(keys)} = _random_bits();")
        return f"_cell_{call[1]}(_key{len(keys) - 1}, _idx)"

    return keys, [_RANDOM_CALL.sub(keyed, line) for line in lines] if tuned else lines


def with_coins(lines: list[str], cells: Any, tuned: bool) -> tuple[int, list[str]]:
    """Serve ``rand() < 0.5`` with one random bit a cell, drawn for 32 cells at a time.

    Returns the number of coins that each cell tosses, and the rewritten lines.
    """
    if not tuned or cells.array:
        return 0, lines
    draws = itertools.count()
    lines = [_COIN.sub(lambda _: f"((_coins[{next(draws)}] & _BITS[_bit]) != 0)", n) for n in lines]
    return next(draws), [_KICK.sub(r"(\2 ? \1 : -\1)", line) for line in lines]


def is_large(cells: Any, tuned: bool) -> bool:
    """Whether a loop over so many cells may share a pass with others."""
    return tuned and not cells.array and cells.value >= _WORD


def words(cells: int) -> list[tuple[int, int, int]]:
    """First word, end word and bits used: for the full words of 32 cells, and for the rest."""
    whole, rest = divmod(int(cells), _WORD)
    parts = [(0, whole, _WORD), (whole, whole + 1, rest)]
    return [(first, stop, bits) for first, stop, bits in parts if bits and first < stop]


def with_vector_maths(lines: list[str], cells: Any, tuned: bool) -> list[str]:
    """Let the exponentials and the refractory period of a group's cells vectorise."""
    if not tuned or cells.array or cells.value < 8:
        return lines
    lines = [_REFRACTORY.sub(r"_whole_steps\1(double)\2", line) for line in lines]
    return with_vector_exp(lines, tuned)


def with_vector_exp(lines: list[str], tuned: bool) -> list[str]:
    """Replace the library's exponential by arithmetic, which needs no call."""
    return [re.sub(r"\bexp\(", "_vector_exp(", line) for line in lines] if tuned else lines


def in_own_precision(lines: list[str], scalars: list[str], group: Any, tuned: bool) -> list[str]:
    """Compute in single precision, for twice the cells at a time, if the group asks for it.

    Brian2 widens each value to meet its double constants. Narrowing those instead can spoil a slow
    decay, so a group must have ``single_precision`` in its namespace.
    """
    if not (tuned and (getattr(group, "namespace", None) or {}).get("single_precision")):
        return lines
    doubles = set(re.findall(r"\bdouble (\w+) =", "\n".join(scalars)))
    narrow = {"double": "float", "_cell_rand": "_cell_rand_single"}
    narrow |= {name: f"(float){name}" for name in doubles}
    text = re.sub(r"\b[A-Za-z_]\w*", lambda word: narrow.get(word[0], word[0]), "\n".join(lines))
    return _DOUBLE_LITERAL.sub(r"\g<0>f", text).splitlines()


def with_screen(code: str, tuned: bool) -> dict[str, str]:
    """Split a threshold ``a and b and c`` into a screen ``a`` and the rest ``b and c``.

    The screen is vectorised over all cells, and the rest is evaluated for the few that pass it.
    """
    statements = ast.parse(code.strip()).body
    condition = getattr(statements[0], "value", None) if len(statements) == 1 else None
    if tuned and isinstance(condition, ast.BoolOp) and isinstance(condition.op, ast.And):
        first, *others = (f"({ast.unparse(clause)})" for clause in condition.values)
        return {"screen": f"_cond = {first}", "rest": f"_cond = {' and '.join(others)}"}
    return {"screen": code, "rest": "_cond = True"}


@dataclass(frozen=True)
class Grid:
    """Synapses whose cells follow from their position, so that no index needs to be loaded."""

    kind: str  # "one to one", "by source" or "by target"; in the last two all pairs are joined
    pre: range
    post: range


def grid(synapses: Any, lines: list[str], tuned: bool) -> Grid | None:
    """The regular pattern of some synapses, if they have one."""
    pre, post = _cells(synapses)
    if not tuned or len(pre) == 0 or not is_arithmetic(lines):
        return None
    sources, targets = range(pre[0], pre[-1] + 1), range(post[0], post[-1] + 1)
    if np.array_equal(pre, sources) and np.array_equal(post, targets):
        return Grid("one to one", sources, targets)
    if len(pre) == len(sources) * len(targets):
        for kind, indexing in (("by source", "ij"), ("by target", "xy")):
            expected = np.meshgrid(sources, targets, indexing=indexing)  # type: ignore[call-overload]
            if np.array_equal(pre, expected[0].ravel()) and np.array_equal(
                post, expected[1].ravel()
            ):
                return Grid(kind, sources, targets)
    return None


def is_arithmetic(lines: list[str]) -> bool:
    """Whether code can run in any order, and on any values, with no effect but its result."""
    return set(re.findall(r"(\w+)\(", "\n".join(lines))) <= _HARMLESS


def batches(rows: range, at_once: int = _ROWS_AT_ONCE) -> list[tuple[int, int, int]]:
    """Start, stop and size of the batches that cover the rows of a `Grid`, or one row's cells."""
    split = rows.stop - len(rows) % at_once
    parts = [(rows.start, split, at_once), (split, rows.stop, rows.stop - split)]
    return [(start, stop, size) for start, stop, size in parts if start < stop]


def fills_in_one_pass(grid: Grid | None, side: str, size: Any, sums: str, lines: list[str]) -> bool:
    """Whether one batch of rows gives every cell its whole sum, which then needs no clearing."""
    if grid is None or grid.kind != ("by source" if side == "post" else "by target") or size.array:
        return False
    rows, cells = (grid.pre, grid.post) if side == "post" else (grid.post, grid.pre)
    reads_itself = f"{sums}[" in "\n".join(lines)
    return len(rows) <= _ROWS_AT_ONCE and len(cells) == size.value and not reads_itself


def with_known_cells(lines: list[str], synapses: Any, device: Any) -> list[str]:
    """Read a synapse's cells from the loop's own ``_pre_cell`` and ``_post_cell``."""
    text = "\n".join(lines)
    for side in ("pre", "post"):
        array = device.get_array_name(synapses.variables[f"_synaptic_{side}"])
        text = text.replace(f"{array}[_idx]", f"_{side}_cell")
    return text.splitlines()


@dataclass(frozen=True)
class Delivery:
    """How a pathway finds the synapses of a spike. Text fields name arrays of the program."""

    delays: str  # in steps: one for all synapses, or one each
    one_delay: bool
    first: str = ""  # where each source's synapses begin, when they are sorted by source
    order: str = ""  # that sorting, unless they are sorted already
    rows: str = ""  # instead of both: a bit for each pair of cells
    columns: range = range(0)
    grid: Grid | None = None  # or else, if all pairs are joined


def delivery(pathway: Any, lines: list[str], device: Any) -> Delivery:
    """Lay out the connectivity of an ``on_pre`` or ``on_post`` pathway."""
    sources = pathway.synapse_sources.get_value()
    n_sources = pathway.source.variables[pathway.eventspace_name].size - 1
    delays = pathway.variables["delay"].get_value()
    one_delay = bool(np.all(delays == delays[:1]))
    seconds = (delays[:1] if len(delays) else np.zeros(1)) if one_delay else delays
    steps = np.floor(seconds / pathway.source.clock.dt_ + 0.5).astype(np.int32)

    def add(label: str, values: np.ndarray) -> str:
        return device.add_data(f"{pathway.name}_{label}", values)

    if device.tuned and one_delay and (rows := _dense_rows(pathway, n_sources, lines, device)):
        flags, columns = rows
        return Delivery(add("delay_steps", steps), True, rows=add("rows", flags), columns=columns)
    regular = grid(pathway.synapses, lines, device.tuned and one_delay and pathway.prepost == "pre")
    if regular and regular.kind != "one to one":
        return Delivery(add("delay_steps", steps), True, grid=regular)
    first = np.cumsum([0, *np.bincount(sources, minlength=n_sources)]).astype(np.int32)
    in_order = bool(np.all(sources[1:] >= sources[:-1]))
    order = "" if in_order else add("order", np.argsort(sources, kind="stable").astype(np.int32))
    return Delivery(add("delay_steps", steps), one_delay, add("first", first), order)


def _dense_rows(
    pathway: Any, n_sources: int, lines: list[str], device: Any
) -> tuple[np.ndarray, range] | None:
    """A bit for each pair, if the pathway is dense and its code concerns the target alone."""
    synapses = pathway.synapses
    pre, post = _cells(synapses)
    if pathway.prepost != "pre" or not hasattr(synapses.target, "start"):
        return None
    columns = range(synapses.target.start, synapses.target.stop)
    if not len(pre) or len(pre) < _DENSE_FROM * len(synapses.source) * len(columns):
        return None
    # The row runs for unconnected cells too, and only its stores are masked.
    code = "\n".join(with_known_cells(lines, synapses, device))
    indices = set(re.findall(r"\[(\w+)\]", code))
    if indices - {"_postsynaptic_idx", "0"} or re.search(r"_vectorisation_idx|\b_idx\b", code):
        return None
    stored = set(re.findall(r"(?m)^\s*(_a_\w+)\[\w+\] = ", code))
    if stored & set(re.findall(r"(_a_\w+)\[0\]", code)) or not is_arithmetic(lines):
        return None
    width = 32 * math.ceil(len(columns) / 32)
    flags = np.zeros(n_sources * width, dtype=bool)
    flags[pre.astype(np.intp) * width + (post - columns.start)] = True
    if np.count_nonzero(flags) < len(pre):  # some pair has two synapses
        return None
    return np.packbits(flags, bitorder="little").view("<u4"), columns


def masked_writes(lines: list[str]) -> list[str]:
    """Make the stores of a dense row unconditional: a cell with no synapse gets its old value."""
    store = re.compile(r"^(_a_\w+\[_postsynaptic_idx\]) = (\w+);$")
    return [store.sub(r"\1 = _select(_joined, \2, \1);", line) for line in lines]


def _cells(synapses: Any) -> tuple[np.ndarray, np.ndarray]:
    variables = synapses.variables
    return variables["_synaptic_pre"].get_value(), variables["_synaptic_post"].get_value()
