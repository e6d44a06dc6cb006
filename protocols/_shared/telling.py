"""The plain words with which a protocol opens its report."""

import numpy as np

from brianreach.analysis.reporting.findings import Findings
from brianreach.analysis.reporting.wording import rounded


def lead(findings: Findings, sentence: str, *numbers: tuple[str, float, str]) -> None:
    """Add headline numbers, each (label, value, unit), and a sentence with ``{}`` for each."""
    texts = []
    for label, value, unit in numbers:
        if not np.isfinite(value):
            findings.headline.append(f"This run gives no value for the {label}.")
            continue
        findings.add_number(label, value, unit)
        texts.append(rounded(value, unit))
    if len(texts) == len(numbers):
        findings.headline.append(sentence.format(*texts))


def ask(findings: Findings, question: str, text: str) -> None:
    """Add a section that holds every figure and table that no section has yet."""
    figures = {name for section in findings.sections for name in section.figures}
    tables = {name for section in findings.sections for name in section.tables}
    findings.add_section(
        question,
        text,
        figures=[name for name in findings.figures if name not in figures],
        tables=[name for name in findings.tables if name not in tables],
    )
