"""How a file gives its trials' directions: as angles, as targets' numbers, or in words."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from brianreach.analysis.checks import aims
from brianreach.analysis.readers.context import AmbiguityError, Reading, Stream, listing
from brianreach.analysis.stats.circular import MOST_TARGETS
from brianreach.errors import DataError

#: The columns that hold, while a recording is being read, the file's directions and their numbers.
GIVEN, NUMBER = "direction as given", "direction as number"
USUAL_COUNTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 36)
_COMPASS = {"right": 1, "east": 1, "up": 1j, "top": 1j, "north": 1j, "forward": 1j}
_COMPASS |= {"left": -1, "west": -1, "down": -1j, "bottom": -1j, "south": -1j, "back": -1j}
_INITIALS = {"e": 1, "n": 1j, "w": -1, "s": -1j}, {"r": 1, "u": 1j, "l": -1, "d": -1j}


@dataclass(frozen=True)
class Numbering:
    """The rule that turns a file's numbers into degrees anticlockwise from +x.

    Attributes
    ----------
    count, first
        For targets' numbers: how many are spaced round the circle, and the number of the first.
    codes
        Numbers that stand for no direction.
    """

    unit: str
    first_deg: float = 0.0
    clockwise: bool = False
    count: int = 0
    first: float = 0.0
    codes: tuple[float, ...] = ()

    def degrees(self, numbers: np.ndarray) -> np.ndarray:
        """The directions; NaN for a code."""
        angles = np.where(np.isin(numbers, self.codes), np.nan, numbers)
        if self.unit == "rad":
            angles = np.degrees(angles).round(9)
        elif self.unit == "index":
            angles = (angles - self.first) * 360 / self.count
        return (self.first_deg + (-angles if self.clockwise else angles)) % 360


def settle_directions(stream: Stream, reading: Reading) -> Numbering | None:
    """Set the file's directions aside under `GIVEN` and `NUMBER`, and say how they are read."""
    table = stream.values
    table[GIVEN] = table["direction_deg"]
    stated = stream.stated.get("direction_deg")
    if table[GIVEN].dtype.kind in "biuf":
        numbers = table[GIVEN].astype(float)
    else:
        table["direction_label"] = table[GIVEN]
        if (read := from_words(table[GIVEN])) is None:
            del table["direction_deg"]
            reading.warn(
                f"{stream.source}: the directions {listing(table[GIVEN].dropna().unique(), 5)} "
                "are neither numbers nor points of the compass, and were not used: give them in "
                "degrees, or take them from the path with --map direction=hand.",
                "--map direction=hand",
            )
            return None
        numbers, stated = read[0], read[1] or stated
    table[NUMBER] = numbers.where(np.isfinite(numbers))
    seen = np.unique(table[NUMBER].dropna())
    unit = "index" if reading.use("targets") else None
    unit = reading.use("angle_unit") or unit
    codes = aims.direction_codes(seen, unit or stated)
    seen = seen[~np.isin(seen, codes)]
    grounds = "the file" if stated in ("deg", "rad") else ""
    grounds = "--angle-unit" if reading.angle_unit else "--targets" if unit else grounds
    unit = _checked_unit(seen, unit, stated, stream, reading)
    first_deg, clockwise = reading.use("first_target"), reading.use("clockwise")
    rule = Numbering(unit, first_deg or 0.0, clockwise, codes=codes)
    turn = f"{'clockwise' if clockwise else 'anticlockwise'} from "
    turn += f"{first_deg:g} degrees" if first_deg else "+x"
    if unit == "index" and len(seen):
        rule = _numbered(rule, seen, stream, reading)
        reading.note(f"Targets were taken as {rule.count}, {turn}, number {rule.first:g} first.")
        counted = reading.targets is not None
        why = "--targets" if counted else f"they are numbered up to {seen[-1]:g}"
        reading.settle("number of targets", rule.count, "stated" if counted else "inferred", why)
    elif not grounds:
        reading.note(f"Directions were taken as degrees {turn} (--angle-unit changes this).")
    if "direction_deg" in stream.customary:
        reading.settle(
            "unit of directions", unit, "inferred", "the format's custom, and their size"
        )
    else:
        reading.settle("unit of directions", unit, "stated" if grounds else "assumed", grounds)
    flags = " ".join(["--clockwise"] * clockwise + ["--first-target"] * (first_deg is not None))
    reading.settle("directions turn", turn, "stated" if flags else "assumed", flags)
    reading.checked[aims.UNIT] = ""
    if unknown := int(table[NUMBER].isna().sum()):
        reading.note(f"Trials of {stream.source} that have no direction: {unknown:,}.")
    return rule if unit != "index" or len(seen) else None


def _checked_unit(
    seen: np.ndarray, flagged: str | None, stated: str | None, stream: Stream, reading: Reading
) -> str:
    unit = flagged or (stated if stated in ("deg", "rad") else None)
    largest = np.abs(seen).max(initial=0)
    whole = bool((seen == seen.round()).all())
    found = f"{stream.source}: the directions are {listing((f'{a:.4g}' for a in seen), 8)}"
    if flagged is None and unit != "rad" and len(seen) > 1:
        numbered = (
            f"{found}, which look like targets' numbers, not degrees: give --angle-unit index "
            "if they go evenly anticlockwise from +x, or else --angle-unit deg or rad"
        )
        if whole and largest <= MOST_TARGETS:
            raise AmbiguityError(numbered, "--angle-unit index")
        if largest <= 2 * np.pi + 0.02:
            raise AmbiguityError(
                f"{found}, which look like radians: give --angle-unit rad, or deg",
                "--angle-unit rad",
            )
        if whole and np.ptp(seen) < 72 and np.median(np.diff(seen)) <= 2:
            reading.warn(f"{numbered}.", "--angle-unit index")
        elif {0, 360} <= set(seen) and len(seen) <= MOST_TARGETS + 1:
            fix = "--keep-trials direction!=0"
            reading.warn(
                f"{stream.source} has directions of both 0 and 360, which were pooled: give {fix} "
                "if 0 stands for none, or else --angle-unit deg."
            )
        elif np.ptp(seen) > 720:
            reading.warn(f"{found}, which is unlikely for degrees: convert them to degrees.")
    if unit == "rad" and largest > 4 * np.pi:
        reading.warn(f"{found}, which is unlikely for radians: check --angle-unit.")
    if unit == "index" and not whole:
        raise DataError(f"{found}, but --angle-unit index and --targets need whole numbers")
    return unit or "deg"


def _numbered(rule: Numbering, seen: np.ndarray, stream: Stream, reading: Reading) -> Numbering:
    count, codes = reading.targets, rule.codes
    if count and seen[0] == 0 and seen[-1] == count:  # one label too many: 0 is the center
        seen, codes = seen[1:], (*codes, 0.0)
    first = min(seen[0], 1)
    if seen[0] > max(count or 0, np.ptp(seen) + 2):  # event codes such as 101 to 108
        first = seen[0]
    if count and 0 < len(beyond := seen[seen >= first + count]) <= 2 < len(seen) - len(beyond):
        seen, codes = seen[: -len(beyond)], (*codes, *map(float, beyond))
    span = int(seen[-1] - first + 1)
    if count and span > count:
        raise DataError(
            f"{stream.source} numbers its targets from {seen[0]:g} to {seen[-1]:g}, which is more "
            f"than --targets {count}: raise that, or leave those trials' directions empty"
        )
    count = count or (span if len(seen) == span else likely_count(span))
    return replace(rule, count=count, first=first, codes=codes)


def likely_count(span: int) -> int:
    """The least usual number of targets that has room for so many labels."""
    return next((count for count in USUAL_COUNTS if count >= span), span)


def from_words(labels: pd.Series) -> tuple[pd.Series, str | None] | None:
    """The numbers in labels such as ``reach3``, or the degrees of ``up-left``, with their unit."""
    texts = {label: str(label).strip().lower() for label in labels.dropna().unique()}
    texts = {label: text for label, text in texts.items() if text}
    parts = [re.fullmatch(r"(\D*?)((?<!\w)-?\d+\.?\d*|\d+\.?\d*)(\D*)", t) for t in texts.values()]
    found = [part for part in parts if part]
    if found and len(found) == len(parts) and len({part.group(1, 3) for part in found}) == 1:
        numbers = dict(zip(texts, (float(part[2]) for part in found), strict=True))
        return labels.map(numbers).astype(float), None
    words = "|".join(_COMPASS)
    for pattern, points in ((words, _COMPASS), *(("|".join(own), own) for own in _INITIALS)):
        plain = {
            label: re.sub(r"[\W_]|wards?(?<!forward)|per", "", t) for label, t in texts.items()
        }
        if plain and all(re.fullmatch(f"({pattern}){{1,2}}", text) for text in plain.values()):
            ways = {
                k: sum(map(points.__getitem__, re.findall(pattern, t))) for k, t in plain.items()
            }
            degrees = {label: np.degrees(np.angle(aim)) for label, aim in ways.items() if aim}
            return labels.map(degrees).astype(float), "deg"
    return None
