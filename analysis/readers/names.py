"""What a column or variable holds, and in which unit, going by its name."""

import functools
import re
import unicodedata
from collections.abc import Container
from typing import NamedTuple

from brianreach.analysis.checks import labels
from brianreach.analysis.from_numbers import EVENTS as EVENTS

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
    "counts": "(binned)?(spikes?|spk)?counts?|binned(spikes)?|nspikes|spikes?binned",
    "rates": "(firing|spike)?rates?|fr",
    "spikes": "spikes?|spks?|rasters?|spikedata",
    "position": f"{_HAND}(pos|positions?|xy|xyz)|hand|cursor|kin|kinematics|trajectory",
    "velocity": f"{_HAND}(vel|velocity|velocities)",
    **{axis: f"{_HAND}(pos|position|p)?{axis}|{axis}{_HAND}(pos|position)?" for axis in "xyz"},
    **{f"v{axis}": f"{_HAND}((v|vel|velocity){axis}|{axis}(vel|velocity|dot))" for axis in "xyz"},
    "signals": "emgs?|signals?|muscles?",
    "direction": f"(target|tgt|trial|{_MOVE})?(dirs?|directions?|angles?|angs?|theta)",
    "target_x": "(target|tgt)(pos|position)?x",
    "target_y": "(target|tgt)(pos|position)?y",
    "target_z": "(target|tgt)(pos|position)?z",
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
_NUMBERED = "(ids?|no|nr|num|number|names?|labels?|index|idx)?"
_LABELS = {
    "session": "((rec|recording|exp|experiment)?(session|sess|day|date)|recording|experiment|file"
    f"|dataset|monkey|subject|animal){_NUMBERED}",
    "probe": f"(probe|shank|array|imec|headstage|hemisphere|implant){_NUMBERED}",
    "channel": f"(channel|chan|ch|electrode|elec|tetrode){_NUMBERED}",
    **labels.MARKS,
}
_AREA = (
    "(left|right|[lr])?(m1|mi|m2|pm[dv]?|s1|s2|sma|presma|ppc|mip|aip|lip|prr|f[1-7]|(dl)?pfc|alm"
    r"|cfa|rfa|area\d+[a-z]?|motor|premotor|parietal|thalamus|striatum|cerebellum"
    r"|(probe|array|imec|shank)[a-z\d])"
)
_ROLES = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}


class Name(NamedTuple):
    """A name taken apart: ``Hand X [cm]`` has the words ``hand_x``, role ``x`` and unit ``cm``."""

    words: str
    role: str | None
    unit: str | None


@functools.lru_cache(maxsize=4096, typed=True)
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


def label_kind(name: object) -> str | None:
    """What a column tells apart, going by its name.

    That is ``session, probe, channel, outcome, quality``, or ``success`` or ``failure`` for a flag.

    Examples
    --------
    >>> label_kind("Session ID"), label_kind("isCorrect"), label_kind("delay")
    ('session', 'success', None)
    """
    key = parse(name).words.replace("_", "")
    return next((kind for kind, words in _LABELS.items() if re.fullmatch(words, key)), None)


def area_in(name: str) -> str | None:
    """The brain area or probe that a name holds, as ``data.PMd_spikes`` does ``PMd``."""
    for word in re.findall(r"[^\W_]+", name):
        if found := re.fullmatch(f"(?i)(?:spikes|counts)?({_AREA})(?:spikes|counts)?", word):
            return found[1]
    return None


def column_names(headings: list[str], reserved: Container[str] = ()) -> list[str]:
    """Plain names for columns. Headings that would get the same one stay as they are written.

    Examples
    --------
    >>> column_names(["Hand Used", "RT (ms)", "CS+", "CS-"])
    ['hand_used', 'rt_ms', 'CS+', 'CS-']
    """
    parsed = [parse(heading) for heading in headings]
    plain = [name.words + f"_{name.unit}" * bool(name.unit) for name in parsed]
    chosen: list[str] = []
    for heading, name in zip(headings, plain, strict=True):
        name = name if name and plain.count(name) == headings.count(heading) else heading
        while name in chosen or name in reserved:
            name += "_"
        chosen.append(name)
    return chosen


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
