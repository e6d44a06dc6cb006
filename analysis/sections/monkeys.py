"""The sections that set recordings beside monkeys: their ranges, and the discriminator."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from brianreach.analysis.comparison.discriminator import Discrimination, discriminate
from brianreach.analysis.comparison.monkey_ranges import (
    SHOWN,
    TRIALS,
    UNITS,
    monkey_statistics,
    sampling,
)
from brianreach.analysis.comparison.range_figure import range_figure
from brianreach.analysis.populations import chosen_sessions, whole
from brianreach.analysis.prepared import Names, Prepared
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.findings import Findings
from brianreach.analysis.reporting.wording import showing
from brianreach.analysis.variability.cutting import onset_bins
from brianreach.errors import DataError, ParameterError

_RANGES = (
    "The ranges are our own choice, and are not confidence intervals. We set them to include the "
    "motor cortex that Stevenson et al. 2011 recorded, with a margin."
)
_CAPTION = "Each statistic against the monkeys' range, in grey. An open arrow is off the scale."
_MOST_NAMED = 4


def monkey_findings(
    recording: Recording, *, population: Names = None, condition: Names = None, seed: int = 0
) -> Findings:
    """Report how like a monkey's motor cortex a recording is.

    Parameters
    ----------
    recording, population, condition, seed
        As for `monkey_statistics`.

    Returns
    -------
    Findings
        The table of `monkey_statistics`, with a headline and a figure.
    """
    table = monkey_statistics(recording, population=population, condition=condition, seed=seed)
    findings = Findings("Beside the monkeys' ranges", tables={"monkey_statistics": table})
    findings.fitted = str(recording.metadata.get("fitted", ""))
    findings.summary = {
        "statistics_inside": int(table["inside"].sum()),
        "statistics_measured": int(table["value"].count()),
    }
    if measured := table["value"].count():
        label = "statistics inside the monkeys' range"
        findings.add_number(label, table["inside"].sum(), f"of {measured}")
    findings.headline.append(_tally("The recording", table))
    findings.add_figure("monkey_ranges", partial(range_figure, {"this recording": table}), _CAPTION)
    findings.add_section(
        "Is it like a monkey's motor cortex?",
        " ".join(
            filter(None, [*findings.headline, sampling(table), _RANGES, table.attrs["caveat"]])
        ),
        figures=["monkey_ranges"],
        tables=["monkey_statistics"],
    )
    return findings


def monkey_comparison(
    recordings: Mapping[str, Recording], *, population: Names = None, seed: int = 0
) -> Findings:
    """Report several recordings beside the monkeys' ranges, and tell each from the last.

    All are cut to 100 units and 16 trials a direction, or to what the smallest has.

    Parameters
    ----------
    recordings
        A dictionary of recordings by name.
    population
        It is used in each recording that has it; otherwise it is ``motor``, or all units.
    seed
        The random seed of the subsamples.

    Returns
    -------
    Findings
        Each recording's `monkey_statistics`, and the scores of `discriminate`.
    """
    if not isinstance(recordings, Mapping) or not recordings:
        raise ParameterError("give a dictionary of one or more recordings, by name")
    chosen = chosen_sessions(recordings.values(), population)
    sessions = dict(zip(map(str, recordings), chosen, strict=True))
    units, trials = _common_size(sessions)
    tables = {
        name: monkey_statistics(
            session, population=whole(session), units=units, trials=trials, seed=seed
        )
        for name, session in sessions.items()
    }
    findings = Findings("Recordings beside monkeys")
    findings.fitted = " ".join(
        f"{name}: {own.metadata['fitted']}"
        for name, own in sessions.items()
        if "fitted" in own.metadata
    )
    joined = pd.concat(tables, names=["recording"]).reset_index(0)
    findings.tables["monkey_statistics"] = showing(joined, "recording", *SHOWN)
    findings.headline += [_tally(name, table) for name, table in tables.items()]
    findings.add_figure("monkey_ranges", partial(range_figure, tables), _CAPTION)
    caveats = dict.fromkeys(table.attrs["caveat"] for table in tables.values())
    findings.add_section(
        "Is each like a monkey's motor cortex?",
        " ".join(filter(None, [_RANGES, *caveats])),
        figures=["monkey_ranges"],
        tables=["monkey_statistics"],
    )
    _discriminations(findings, sessions, seed)
    return findings


def _common_size(sessions: Mapping[str, Prepared]) -> tuple[int, int]:
    units, trials = UNITS, TRIALS
    for session in sessions.values():
        try:
            bins = onset_bins(session)
            bins.require(repeats=2)
        except DataError:
            continue  # it has too little to compare, and need not shrink the others
        units, trials = min(units, len(bins.units)), min(trials, bins.repeats)
    return units, trials


def _tally(name: str, table: pd.DataFrame) -> str:
    measured = table.dropna(subset="value")
    if measured.empty:
        return f"{name} cannot be set beside the monkeys' ranges: {table['reason'].iloc[0]}."
    outside = measured["label"][~measured["inside"]].str.replace(r" \(.*\)", "", regex=True)
    named = f" (outside: {'; '.join(outside)})" if 0 < len(outside) <= _MOST_NAMED else ""
    missing = len(table) - len(measured)
    rest = f" Another {missing} could not be measured." * bool(missing)
    score = f"{table['inside'].sum()} of {len(measured)} statistics"
    return f"{name} is inside the monkeys' range on {score}{named}.{rest}"


def _discriminations(findings: Findings, sessions: Mapping[str, Prepared], seed: int) -> None:
    *others, last = sessions
    found: dict[tuple[str, str], Discrimination] = {}
    for name in others:
        try:
            pair = sessions[name], sessions[last]
            population = whole(pair[0]) or whole(pair[1])
            found[name, last] = discriminate(*pair, population=population, seed=seed)
        except DataError as error:
            findings.notes.append(f"Skipped telling {name} from {last}: {error}.")
    if not found:
        return
    scores = [
        {"recording": name, "against": last} | vars(result) for (name, _), result in found.items()
    ]
    findings.tables["discriminator"] = pd.DataFrame(scores).drop(columns="features")
    features = {pair: result.features for pair, result in found.items()}
    table = pd.concat(features, names=["recording", "against"]).reset_index([0, 1])
    findings.tables["discriminator_features"] = table.reset_index(drop=True)
    sentences = []
    for (name, _), result in found.items():
        findings.add_number(f"AUC, {name} against {last}", result.auc)
        scored = f"an AUC of {result.auc:.2f}, and {last}'s own halves with {result.floor:.2f}"
        findings.headline.append(f"A classifier tells units of {name} from {last}'s with {scored}.")
        sentences.append(findings.headline[-1])
        if result.auc > result.floor_high:
            telling = result.features.head(3)[["label", "first", "second"]].itertuples(index=False)
            clues = "; ".join(
                f"{label} ({one:.2g} against {two:.2g})" for label, one, two in telling
            )
            sentences.append(f"The features that differ most are these: {clues}.")
        else:
            sentences.append(f"That is within what those halves reach ({result.floor_high:.2f}).")
    findings.add_section(
        "Can a classifier tell their units apart?",
        " ".join(
            [*sentences, "AUC is the area under the ROC curve: 0.5 is chance, and 1 is perfect."]
        ),
        tables=["discriminator", "discriminator_features"],
    )
