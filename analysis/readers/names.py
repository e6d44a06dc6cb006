"""What a column or variable holds, and in which unit, going by its name."""

import re
import unicodedata
from typing import NamedTuple

EVENTS = ("start", "stop", "target_on", "go", "move_onset", "move_end")

_SPELLINGS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "us|μs|usecs?|microseconds?",
    "min": "mins?|minutes?",
    "m": "m|meters?|metres?",
    "cm": "cm|centimeters?|centimetres?",
    "mm": "mm|millimeters?|millimetres?",
    "in": "inch|inches",
    "deg": "deg|degs|degrees?|°|º",
    "rad": "rads?|radians?",
    "hz": "hz|spikes/s|sp/s|1/s",
}
_HAND = "(hand|cursor|curs|finger|wrist|endpoint|kin)?"
_MOVE = "(move|movement|mov|reach)"
_UNIT = "(unit|neuron|cell|cluster)"
_PATTERNS = {
    "time": "t|ts|times?|timestamps?|(bin|sample|kin|hand|pos|emg)(times?|t|cent(er|re)s?)"
    "|(t|time)(bins?|kin|hand|pos|emg|vec|vector|axis|base)",
    "spike_time": "(spike|spk)(times?|timestamps?|ts|t|trains?)|st",
    "unit": f"(spike)?{_UNIT}s?(ids?|names?|labels?|no|num|number|index|idx)?",
    "trial": "trials?(ids?|no|nr|num|number|index|idx)?",
    "population": "population|area|region|brainarea|location",
    "counts": "(binned)?(spike|spk)?counts?|binned(spikes)?|nspikes|spikes?binned",
    "rates": "(firing|spike)?rates?|fr",
    "spikes": "spikes?|spks?|rasters?|spikedata",
    "position": f"{_HAND}(pos|positions?|xy|xyz)|hand|cursor|kin|kinematics|trajectory",
    "velocity": f"{_HAND}(vel|velocity|velocities)",
    **{axis: f"{_HAND}(pos|position|p)?{axis}|{axis}{_HAND}(pos|position)?" for axis in ("x", "y")},
    **{
        f"v{axis}": f"{_HAND}((v|vel|velocity){axis}|{axis}(vel|velocity|dot))"
        for axis in ("x", "y")
    },
    "signals": "emgs?|signals?|muscles?",
    "direction": f"(target|tgt|trial|{_MOVE})?(dirs?|directions?|angles?|theta)",
    "target_x": "(target|tgt)(pos|position)?x",
    "target_y": "(target|tgt)(pos|position)?y",
    "target": "(target|tgt)s?(pos|positions?|xy)?",
    "start": "(trial|t)?(starts?|begin)(times?)?",
    "stop": "(trial|t)?(stops?|ends?)(times?)?",
    "target_on": "(target|tgt)(on|onset)(times?)?",
    "go": "go(cue)?(times?)?",
    "move_onset": f"({_MOVE}(on|onsets?|start|begins?)|onsets?)(times?)?",
    "move_end": f"{_MOVE}(ends?|off|offset|stop)(times?)?",
    "bin_start": "(bin|time)(start|left|onset|edge)s?(times?)?|edges",
    "bin_stop": "(bin|time)(stop|end|right)s?(times?)?",
    "row": "(bin|frame|sample|row)(index|idx|id|no|number)|frame|sample|index|row",
    "bin_width": "dt|bin(size|width)?",
    "sampling_rate": "fs|srate|(sampling|sample)(rate|freq|frequency)",
}
_ROLES = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}


class Name(NamedTuple):
    """A name taken apart: ``Hand X [cm]`` has the words ``hand_x``, role ``x`` and unit ``cm``."""

    words: str
    role: str | None
    unit: str | None


def parse(name: object) -> Name:
    """The role and unit that a name states.

    Examples
    --------
    >>> parse("Time (ms)")
    Name(words='time', role='time', unit='ms')
    >>> parse("handVelX_cm_s")
    Name(words='hand_vel_x', role='vx', unit='cm/s')
    """
    text = unicodedata.normalize("NFKC", str(name)).strip()
    unit = None
    if bracketed := re.fullmatch(r"(.+?)[(\[{]([^()\[\]{}]*)[)\]}]\W*", text):
        text, unit = bracketed[1], unit_named(bracketed[2]) or bracketed[2].strip() or None
    whole = re.findall(r"[^\W_]+|°", text.lower())
    camel = re.findall(r"[^\W_]+|°", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())
    words = camel
    for size in (3, 2, 1) if unit is None else ():
        if len(camel) > size and (unit := unit_named(" ".join(camel[-size:]))):
            words = camel[:-size]
            break
    if unit and words[1:] and words[-1] == "in":
        words = words[:-1]
    if (role := _role(words)) is None and (role := _role(whole)):
        words, unit = whole, None
    if role == "target" and unit in ("deg", "rad"):
        role = "direction"
    return Name("_".join(words), role, unit)


def unit_named(text: str) -> str | None:
    """The short form of a unit, such as ``cm/s`` for ``centimeters per second``."""
    text = unicodedata.normalize("NFKC", text).strip().lower().removeprefix("in ")
    for unit, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, text):
            return unit
    parts = [unit_named(part) for part in split] if (split := _ratio(text)) else []
    if parts and parts[0] in ("m", "cm", "mm", "in") and parts[1] in ("s", "ms"):
        return f"{parts[0]}/{parts[1]}"
    return None


def _ratio(text: str) -> tuple[str, ...]:
    match = re.fullmatch(r"([a-z]+)(?: ?/ ?| per | )([a-z]+)", text)
    return match.groups() if match else ()


def _role(words: list[str]) -> str | None:
    key = "".join(words)
    return next((role for role, pattern in _ROLES.items() if pattern.fullmatch(key)), None)
