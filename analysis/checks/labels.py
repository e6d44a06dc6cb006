"""Columns that mark failed trials or badly sorted units, which would be pooled with the rest."""

import re
from collections.abc import Iterator

import pandas as pd

from brianreach.analysis.checks.problem import Problem, flag, label, listing
from brianreach.analysis.recording import Recording

#: The names, in lower case and without spaces, of columns that tell good rows from bad.
MARKS: dict[str, str] = {
    "success": "(is|was)?(trial)?(success(ful)?|succeeded|correct|rewarded|reward|hit|valid|good|ok"
    "|completed?|included?|keep|use)(trials?|flag)?",
    "failure": "(is|was)?(trial)?(fail(ed|ure)?|error|abort(ed)?|bad|invalid|miss(ed)?|incorrect"
    "|excluded?|reject(ed)?|discard(ed)?|artifact|noise)(trials?|flag|code)?",
    "outcome": "(trial)?(results?|outcomes?|status)(code)?",
    "quality": "(unit|cluster|sort|sorting|ks|phy)?(quality|group|label|rating|isolation)s?",
}
#: Plexon's and Blackrock's numbers for two of a channel's units, which are no neurons.
UNSORTED, NOISE = 0, 255
_GOOD = re.compile(
    r"r|y|yes|true|ok|good|hit|valid|pass(ed)?|correct|success(ful)?|reward(ed)?|completed?"
    r"|su|sua|single([ _-]?unit)?"
)
_BAD = re.compile(
    r"(.*[ _-])?(fail(ed|ure)?|abort(ed)?|error|miss(ed)?|incorrect|wrong|bad|invalid|time[ _-]?out"
    r"|incomplete|unrewarded|noise|noisy|arti?[ei]?fact|unsorted|hash|mua|multi([ _-]?unit)?)"
    r"([ _-].*)?"
)
_MOST_VALUES = 12


def marks(recording: Recording) -> Iterator[Problem]:
    """Each table whose columns tell good rows from bad, unless the user chose by one."""
    for table in ("trials", "units"):
        rows, chosen = getattr(recording, table), _chosen(recording, table)
        for name in rows.columns.difference(["unit", *chosen], sort=False):
            if not (good := _good_values(rows[name], table)):
                continue
            kept = (texts := rows[name].map(label)).isin(good).to_numpy()
            if any(_tells_as_much(rows[other], kept) for other in chosen):
                continue
            counts = listing(f"{value} in {n}" for value, n in texts.value_counts().items())
            what = "failed trials" if table == "trials" else "units that are not well sorted"
            fix = flag(f"keep-{table}", f"{name}={','.join(good)}")
            keeps = f"keeps {kept.sum()} of {len(rows)}"
            yield Problem(
                f"{table} {name}",
                f"The {table}' {name} is {counts}, so {what} may be among those analysed",
                f"{fix} {keeps}, and so can select({table}=...) in Python",
                f"{fix} {keeps}, and naming every value keeps all",
                fix,
            )
            chosen.add(name)


def sort_codes(recording: Recording) -> Iterator[Problem]:
    """Units that may be unsorted spikes or noise, unless the user has chosen among them."""
    units = recording.units
    if _chosen(recording, "units") & {"sort_code", "unit"} or recording.spikes.empty:
        return
    column = "sort_code" if "sort_code" in units else "unit"
    codes = [UNSORTED] if column == "sort_code" else [UNSORTED, NOISE] * has_noise(units["unit"])
    if 0 < (doubtful := units[column].isin([-1, *codes])).sum() < len(units):
        found = ",".join(map(label, units[column][doubtful].unique()))
        fix = f"--keep-units {column}!={found}"
        yield Problem(
            f"units {column}",
            f"{doubtful.sum()} of the {len(units)} units have the {column} {found}, which sorters "
            "give to unsorted spikes or noise",
            f"{fix} leaves them out, and so can select(units=...) in Python",
            f"{fix} leaves them out, and naming every value keeps all",
            fix,
        )


def has_noise(codes: pd.Series) -> bool:
    """Whether 255 stands among small whole numbers, as the code for noise."""
    return (
        codes.dtype.kind in "iu" and NOISE in codes.array and not codes.between(64, NOISE - 1).any()
    )


def _chosen(recording: Recording, table: str) -> set[str]:
    checked = recording.metadata.get("checked_subjects", {})
    return {name for name in getattr(recording, table) if checked.get(f"{table} {name}") == ""}


def _tells_as_much(column: pd.Series, kept: object) -> bool:
    """Whether a column's value decides which rows are kept, and is not merely each row's name."""
    groups = pd.Series(kept).groupby(column.to_numpy(), dropna=False)
    return groups.ngroups <= _MOST_VALUES and bool((groups.nunique() == 1).all())


def _good_values(column: pd.Series, table: str) -> tuple[str, ...]:
    """The values that mark good rows, if this column seems to tell those from others."""
    try:
        counts = column.value_counts()
    except TypeError:  # lists in its cells
        return ()
    if not 2 <= len(counts) <= _MOST_VALUES:
        return ()
    values = [label(value) for value in counts.index]
    key = re.sub(r"[\W_]", "", str(column.name).lower())
    kind = next((kind for kind, words in MARKS.items() if re.fullmatch(words, key)), None)
    if pd.api.types.is_numeric_dtype(column) or set(map(str.lower, values)) <= {"true", "false"}:
        off = tuple(value for value in values if value.lower() in ("0", "false"))
        on = tuple(value for value in values if value not in off and value != "-1")
        if kind == "failure":
            return off
        if kind == "success":
            return on if len(on) < len(values) else ()
        if kind == "outcome" or (kind == "quality" and table == "units"):
            plain = re.search("quality|rating|isolation", str(column.name).lower())
            return (
                (on if off and len(on) == 1 else (values[0],)) if plain or kind == "outcome" else ()
            )
        return ()
    good = tuple(value for value in values if _GOOD.fullmatch(value.lower()))
    fair = tuple(value for value in values if not _BAD.fullmatch(value.lower()))
    if kind == "failure":
        return tuple(value for value in values if value.lower() in ("", "no", "n", "none"))
    if len(fair) < len(values):
        return good or fair
    letters = "R" in values and set(values) <= set("RFAI")  # reward, fail, abort, incomplete
    if kind in ("outcome", "success") or letters:
        return (good or (values[0],)) if len(good) < len(values) else ()
    return good if kind == "quality" and len(good) < len(values) else ()
