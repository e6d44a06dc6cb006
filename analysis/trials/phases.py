"""The part that each trial plays in a learning session, whatever the lab calls it."""

import re
from collections.abc import Iterable
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from brianreach import html_text
from brianreach.errors import DataError, ParameterError, suggest

#: Labels are matched by their words. The first role that matches has the label.
_WORDS = {
    "catch": "catch",
    "probe": "probe|transfer|generali[sz]ation",
    "other": "clamp|channel|practice|familiari[sz]ation",
    "washout": "wash|washout|wo|post|after|aftereffects?|deadapt[a-z]*|de adapt[a-z]*",
    "baseline": "base|baseline|bl|pre|before|null|nf|veridical|aligned|unperturbed|off|no [a-z]+",
    "training": "field|force|forcefield|curl|ff|cf|rot|rotation|rotated|vr|vmr|ad|adapt[a-z]*"
    "|perturb[a-z]*|exposure|train[a-z]*|learn[a-z]*",
}
ROLES = ("baseline", "training", "catch", "washout", "probe")
#: This many unperturbed trials in a row end training; fewer are catch trials.
_SHORTEST_WASHOUT = 5
_SURE_COLUMNS = ("phase", "epoch")
_LIKELY_COLUMNS = ("stage", "period", "block_type", "block", "condition", "trial_type")


class Naming(TypedDict, total=False):
    """What a lab calls things: the column `phase`, and the label, or labels, of each role."""

    phase: str | None
    baseline: Any
    training: Any
    catch: Any
    washout: Any
    probe: Any


def phase_column(trials: pd.DataFrame, name: str | None = None) -> str | None:
    """The column of phases: `name`, or one with a usual name, or None."""
    if name is not None:
        if name not in trials:
            known = map(str, trials.columns)
            raise DataError(f"the trials have no column {name!r}: {suggest(name, known)}")
        return name
    columns = {str(column).lower(): column for column in trials.columns}
    for usual in (*_SURE_COLUMNS, *_LIKELY_COLUMNS):
        if usual in columns:
            roles = set(map(_role_by_word, trials[columns[usual]].dropna().astype(str).unique()))
            if usual in _SURE_COLUMNS or {"baseline", "training"} <= roles:
                return columns[usual]
    return None


def trial_roles(labels: pd.Series, named: dict[str, Any]) -> tuple[np.ndarray, list[str]]:
    """The role of each trial, from labels in order of time, and what was guessed from the order.

    Labels that are neither `named` nor usual words go by order: baseline, training, washout, with
    catch trials scattered through training. Baseline trials count as catch trials during
    training, and as washout after it. From a second exposure on, trials have the role ``other``.
    """
    for role in named.keys() - set(ROLES):
        raise ParameterError(f"there is no argument {role!r}: {suggest(role, ('phase', *ROLES))}")
    text = np.array([_text(label) for label in labels], dtype=object)
    indices = {label: np.flatnonzero(text == label) for label in dict.fromkeys(text) if label}
    named = {role: given for role, given in named.items() if given is not None}
    roles = {label: _role_by_word(label) for label in indices}
    perturbed = [label for label, role in roles.items() if role == "training"]
    roles = {label: "other" if role in named else role for label, role in roles.items()}
    for role, given in named.items():
        several = isinstance(given, Iterable) and not isinstance(given, str)
        for label in map(_text, given if several else [given]):
            if label not in indices:
                raise DataError(f"no trial has the phase {label!r}: {suggest(label, indices)}")
            roles[label] = role
    guessed = []
    if "training" not in named and perturbed:
        unlike = len(set(map(_stem, perturbed))) > 1
        if unlike and "baseline" not in roles.values() and indices[perturbed[0]][0] == 0:
            guessed.append(perturbed.pop(0))  # such as rotation 0, before rotation 30
            roles[guessed[0]] = "baseline"
        for label in perturbed:
            if roles[label] == "training" and _stem(label) != _stem(perturbed[0]):
                roles[label] = "other"
    guessed += _guess_by_order(roles, indices)
    result = np.array([roles.get(label) or "other" for label in text], dtype=object)
    second = np.isin(text, [label for label in perturbed if roles[label] == "other"])
    return _in_context(result, second), [f"{label!r} as {roles[label]}" for label in guessed]


def _in_context(roles: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The roles by where trials fall; `second` marks those under another perturbation."""
    order, training = np.arange(len(roles)), roles == "training"
    first = training.argmax()
    unperturbed = np.isin(roles, ["baseline", "washout"])
    run = np.convolve(unperturbed & (order > first), np.ones(_SHORTEST_WASHOUT))[: len(roles)]
    again = training & (np.maximum.accumulate(run) >= _SHORTEST_WASHOUT)
    kept = np.cumsum((again | second) & (order > first)) == 0
    last = np.flatnonzero(training & kept)[-1]
    kept &= (order >= first) | (roles != "washout")  # that of an earlier exposure
    roles = np.where(unperturbed & (order > first), "catch", roles)
    return np.where(kept, np.where(unperturbed & (order > last), "washout", roles), "other")


def _stem(label: str) -> str:
    """What early and late parts of one phase share."""
    return re.sub(r"early|middle|mid|late|[ _]|-(?!\d)", "", label.lower())


def _guess_by_order(roles: dict[str, str], indices: dict[str, np.ndarray]) -> list[str]:
    """Fill in `roles`, and return the labels that were filled in."""

    def fill(role: str, candidates: Iterable[str]) -> None:
        label = next((label for label in candidates if not roles[label]), None)
        if label is not None and role not in roles.values():
            roles[label] = role
            guessed.append(label)

    def span(role: str) -> np.ndarray:
        return np.concatenate([[], *(indices[label] for label in roles if roles[label] == role)])

    guessed: list[str] = []
    blocks = [label for label, at in indices.items() if _is_a_block(at)]
    fill("baseline", list(indices)[:1])
    begun = min(span("baseline"), default=-1)
    fill("training", (label for label in blocks if indices[label][0] > begun))
    if not len(trained := span("training")):
        raise DataError(
            f"none of the phases ({html_text.abridged(list(indices))}) is a block of training "
            "after a baseline: name it, as in learning_findings(recording, training=LABEL)"
        )
    inside = (label for label, at in indices.items() if trained.min() < at[0] < trained.max())
    fill("catch", inside)
    fill("washout", (label for label in blocks if indices[label][0] > trained.max()))
    return guessed


def _is_a_block(indices: np.ndarray) -> bool:
    return len(indices) >= 3 and np.mean(np.diff(indices) == 1) > 0.65


def _text(label: Any) -> str:
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    return "" if pd.isna(label) is True else str(label)


def _role_by_word(label: str) -> str:
    words = " ".join(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", label).lower()))
    return next((role for role, usual in _WORDS.items() if re.search(rf"\b({usual})\b", words)), "")
