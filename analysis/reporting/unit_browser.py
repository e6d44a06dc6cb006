"""The data of a report's unit browser, which fits `BUDGET` however large the recording is.

Each unit has a record of one size: its tuning curve, and that curve's standard errors; a PSTH for
each group of directions; a byte for each row of its raster, 0 if it was not observed; and the
raster. Rates are a byte each (255 is NaN), after the two float32 limits of their scale. A raster of
spikes has a bit for each bin. The more units there are, the fewer trials and bins a raster has; the
rest uses all trials.
"""

import base64
import itertools
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from brianreach.analysis.encoding.cosine import fit_cosines
from brianreach.analysis.firing.event_windows import Window, default_event, epoch
from brianreach.analysis.in_words import epoch_in_words, event_in_words
from brianreach.analysis.movement.reaches import has_times
from brianreach.analysis.plots.style import BLACK, direction_colour
from brianreach.analysis.prepared import Prepared
from brianreach.analysis.reporting import page, wording
from brianreach.analysis.reporting.findings import UnitView
from brianreach.analysis.stats.circular import direction_of
from brianreach.analysis.stats.means import direction_means, direction_sems, known_mean
from brianreach.analysis.stats.smoothing import signed_sqrt

#: Bytes of records before compression. In the page they take at most a third more.
BUDGET = 4_500_000
_MOST_UNITS, _MOST_ROWS, _MOST_GROUPS, _MOST_BINS = 12_000, 160, 8, 24
_ROW_BYTES = (16, 64)  # the least and the most
_LONGEST_SHOWN, _LONGEST_NAME, _BLOCK_VALUES = 30.0, 60, 1_000_000


def shown_times(session: Prepared, align: str | None, window: Window | None) -> tuple[str, Window]:
    """The event, and the times around it, that rasters show."""
    event = align or default_event(session)
    edges = epoch(session, align, window).edges
    first, last = pd.DataFrame(edges - session.numbers(event)[:, np.newaxis]).median()
    margin = 0.4 * (last - first) * (event != "start")
    if not first < last:
        return event, (-0.5, 0.5)
    first, last = first - margin, last + margin
    if session.recording.simulated and len(session.reset_times) >= len(session.trials) - 1:
        # Nothing lies beyond a trial that starts from a reset.
        begins, ends = (
            session.numbers(edge) - session.numbers(event) for edge in ("start", "stop")
        )
        first, last = max(first, np.nanmin(begins)), min(last, np.nanmax(ends))
    return event, (first, last)


@dataclass(frozen=True)
class _Trials:
    """Each trial's event, direction and measured (start, stop), and the times that are shown."""

    events: np.ndarray
    directions: np.ndarray
    measured: np.ndarray
    measured_text: str
    align: str
    window: Window
    confined: Callable[[np.ndarray], np.ndarray] = np.asarray

    def edges(self, bins: int, rows: Any = slice(None)) -> np.ndarray:
        return self.confined(self.events[:, np.newaxis] + np.linspace(*self.window, bins + 1))[rows]


def unit_browser(view: UnitView) -> str:
    """The browser's HTML, with its data. Empty if no trial has the event that it aligns to."""
    session, trials = view.session, _trials(view)
    if not len(trials.events):
        return ""
    activity = session.activity
    stride = -(-len(activity.units) // _MOST_UNITS)
    units = session.labels()[::stride]
    binned = units["unit"].isin(session.recording.rates.columns).to_numpy()

    def blocks(edges: np.ndarray, of: Prepared = session) -> Iterator[np.ndarray]:
        each = of.activity.each(edges, indices=range(0, len(activity.units), stride))
        while block := list(itertools.islice(each, max(1, _BLOCK_VALUES // edges.size))):
            yield np.array(block, np.float32)

    rates = np.concatenate(list(blocks(trials.measured)))[..., 0].T.astype(float)
    directed = np.isfinite(trials.directions)
    targets, curves, _ = direction_means(trials.directions[directed], rates[directed])
    groups, group = _groups(trials.directions)
    length = trials.window[1] - trials.window[0]
    own_bins = max(1, int(length / (activity.bin_width or 1e-9) + 0.5))
    bins = min(_MOST_BINS, own_bins)
    histograms = [np.concatenate([_group_means(b, group) for b in blocks(trials.edges(bins))])]
    if view.twins is not None:  # their histograms follow the units', on one scale
        theirs = replace(_trials(replace(view, session=view.twins)), window=trials.window)
        twins, kinds = blocks(theirs.edges(bins), view.twins), _groups(theirs.directions)[1]
        histograms.append(np.concatenate([_group_means(block, kinds) for block in twins]))
    sems = direction_sems(trials.directions[directed], rates[directed])
    parts = [_scaled(np.vstack([curves, sems]).T), _scaled(np.hstack(histograms))]

    room = BUDGET // len(units) - sum(part.shape[1] for part in parts) - 8
    rows = _raster_rows(group, min(_MOST_ROWS, room // (_ROW_BYTES[0] + 1)))
    row_bytes = int(np.clip(room // len(rows) - 1, *_ROW_BYTES))
    shades = min(row_bytes, own_bins)
    rasters = np.zeros((len(units), len(rows) * (1 + row_bytes) + 8), np.uint8)
    for is_binned, count in ((True, shades), (False, 8 * row_bytes)):
        if (own := binned == is_binned).any():
            made = [_raster(b, row_bytes, is_binned) for b in blocks(trials.edges(count, rows))]
            rasters[own] = np.concatenate(made)[own]
    records = np.hstack([*parts, rasters])

    table, cosines = _table(view, units, rates, targets, curves)
    key = "r2" if "r2" in table else "unit"
    signals = session.recording.populations == ["signals"]
    data = cosines | {
        "columns": [
            {"key": k, "label": _LABELS.get(k, k), "values": _plain(table[k])} for k in table
        ],
        "sorted_by": list(table).index(key),
        "population": view.population if view.population in set(table["population"]) else "",
        "binned": binned.astype(int).tolist(),
        "directions": (targets % 360).tolist(),
        "groups": groups,
        "twins": view.twins is not None,
        "rows": group[rows].tolist(),
        "window": list(trials.window),
        "time_label": f"time from {event_in_words(trials.align)} (s)",
        "rows_label": "trials, by direction (deg)" if len(targets) else "trials",
        "rate_label": "value, as recorded" if signals else "rate (spikes/s)",
        **{"bins": bins, "shades": shades, "row_bytes": row_bytes},
        "record_bytes": records.shape[1],
        "records": base64.b64encode(zlib.compress(records.tobytes(), 1)).decode(),
    }
    text = [
        "Click a unit to see it, or a heading to sort by it.",
        f"Rates are measured {trials.measured_text}, in {wording.count(len(group), 'trial')}.",
        "Error bars are one standard error." * (len(targets) > 1),
        f"A raster shows {len(rows)} of them." * (len(rows) < len(group)),
        f"A tick is a bin of {wording.rounded(125 * length / row_bytes, 'ms')} with a spike in it."
        * (not binned.all()),
        f"One unit in {stride} is listed." * (stride > 1),
    ]
    first = table.sort_values(key, ascending=False) if key == "r2" else table
    return page.render(
        "browser", " ".join(filter(None, text)), first.head(12).rename(columns=_LABELS), data
    )


_LABELS = {
    "unit": "unit",
    "population": "population",
    "rate": "rate (spikes/s)",
    "preferred": "prefers (deg)",
    "r2": "cosine r²",
    "lead": "lead over velocity (ms)",
}


def _trials(view: UnitView) -> _Trials:
    session = view.session
    if session.recording.trials.empty:
        times = session.recording.rates.index.to_numpy(float)
        span = np.sort(times)[[0, -1]] if len(times) else session.activity.observed[0]
        window = (0.0, float(np.clip(span[1] - span[0], 0.01, _LONGEST_SHOWN)))
        unknown = np.array([np.nan])
        return _Trials(span[:1], unknown, span[np.newaxis], "throughout", "the start", window)
    align, (first, last) = shown_times(session, view.align, view.window)
    events, measured = session.numbers(align), epoch(session, view.align, view.window)
    directions = np.full(len(events), np.nan)
    if has_times(session.required_trials, view.direction):
        directions = session.directions(view.direction)
    # A trial without the event still counts towards the tuning, as it does in the tables.
    used = np.isfinite(events) | np.isfinite(measured.edges).all(axis=1)
    window = (float(first), float(min(last, first + _LONGEST_SHOWN)))
    return _Trials(
        events[used],
        directions[used],
        measured.edges[used],
        epoch_in_words(measured.text),
        align,
        window,
        partial(session.confined, rows=used),
    )


def _groups(directions: np.ndarray) -> tuple[list[dict[str, str]], np.ndarray]:
    """The label and colour of each direction, or of each eighth of the circle; and each trial's."""
    if len(np.unique(directions[np.isfinite(directions)])) > _MOST_GROUPS:
        directions = 45 * np.round(directions / 45) % 360
    found, group = np.unique(directions, return_inverse=True)
    return [
        {"label": f"{round(angle) % 360}", "colour": direction_colour(angle)}
        if np.isfinite(angle)
        else {"label": "", "colour": BLACK}
        for angle in found
    ], group


def _group_means(block: np.ndarray, group: np.ndarray) -> np.ndarray:
    """From (units, trials, bins) to (units, groups, bins)."""
    members = (group == np.unique(group)[:, np.newaxis]).astype(np.float32)
    known = np.isfinite(block)
    counts = members @ known.astype(np.float32)
    return members @ np.where(known, block, 0) / np.where(counts > 0, counts, np.nan)


def _raster_rows(group: np.ndarray, most: int) -> np.ndarray:
    """As many trials of each group, spread over the session, in the order of the groups."""
    members = [np.flatnonzero(group == number) for number in np.unique(group)]
    each = len(group) if len(group) <= most else max(1, most // len(members))
    indices = (np.unique(np.linspace(0, len(own) - 1, each).round().astype(int)) for own in members)
    return np.concatenate([own[index] for own, index in zip(members, indices, strict=True)])


def _raster(block: np.ndarray, row_bytes: int, binned: bool) -> np.ndarray:
    seen = np.isfinite(block).any(axis=2).astype(np.uint8)
    if binned:
        unused = [(0, 0), (0, 0), (0, row_bytes - block.shape[2])]
        return np.hstack([seen, _scaled(np.pad(block, unused, constant_values=np.nan))])
    no_scale = np.zeros((len(block), 8), np.uint8)
    return np.hstack([seen, no_scale, np.packbits(block > 0).reshape(len(block), -1)])


def _scaled(values: np.ndarray) -> np.ndarray:
    """For each unit, the limits of its values and then the values, as bytes."""
    values = values.reshape(len(values), values[0].size)
    known = np.isfinite(values)
    low, high = (f(values, axis=1, where=known, initial=0, keepdims=True) for f in (np.min, np.max))
    steps = np.rint((values - low) * (254 / np.where(high > low, high - low, 1)))
    limits = np.hstack([low, high]).astype("<f4", order="C").view(np.uint8)
    return np.hstack([limits, np.where(known, steps, 255).astype(np.uint8)])


def _table(
    view: UnitView, units: pd.DataFrame, rates: np.ndarray, targets: np.ndarray, curves: np.ndarray
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The columns to sort by, and the rest of each unit's cosine."""
    table = units.map(lambda label: str(label)[:_LONGEST_NAME])
    table["rate"] = known_mean(rates)
    cosines = {}
    if len(targets):
        fit = fit_cosines(targets, signed_sqrt(curves))
        baseline, bx, by = np.where(np.isnan(fit.r2), np.nan, fit.coefficients.T)
        table = table.assign(preferred=direction_of(bx, by).round(), r2=fit.r2)
        cosines = {"baseline": _plain(baseline), "depth": _plain(np.hypot(bx, by))}
    if view.leads is not None:
        table["lead"] = 1000 * view.leads.reindex(units["unit"]).to_numpy()
    for label, scores in view.scores.items():
        table[label] = scores.reindex(units["unit"]).to_numpy()
    return table, cosines


def _plain(values: Any) -> list[Any]:
    """Text as it is, and numbers to three digits, with None for NaN."""
    return [
        v if isinstance(v, str) else float(f"{v:.3g}") if abs(v) < np.inf else None
        for v in values.tolist()
    ]
