"""Redraw the manual's figures: all of them, or those that are named.

Each is the figure that ``brianreach run PROTOCOL FLAGS`` draws, with fewer colours and pixels.
A diagram is that of ``brianreach describe``, and a twin is ``brianreach fit`` of what was run.
"""

import argparse
import io
import shlex
from pathlib import Path

from PIL import Image

from brianreach import describe, fit
from brianreach.analysis import Findings
from brianreach.running import catalogue, terminal

_FEW_CELLS = "--set recorded=motor --set recorded_cells=100"
#: File name, protocol, flags, and the figure's name: "" is the protocol's `key_figure`.
FIGURES = [
    ("redish1994", "vector-sum", "", ""),
    ("array-accuracy", "array-accuracy", "", "accuracy"),
    ("connections", "loaded-reach", "--no-controls", "connections"),
    ("bullock1998", "cell-profiles", "", ""),
    ("moran1999", "planted-recovery", "", "recovery"),
    ("side-by-side", "cortex-and-muscles", "", ""),
    ("ayaso2002", "coarse-gain-distance", "", ""),
    ("rokni2012", "oscillator-movements", "", ""),
    ("rhythm", "oscillator-timing", "", "rhythm"),
    ("spiking-cortex", "cortex-perturbations", "", "perturbations"),
    ("wiring", "center-out", "", "diagram"),
    ("interventions", "cortex-interventions", "", "interventions"),
    ("lifelike", "lifelike-parts", "", "parts"),
    ("learning", "force-field", "", "learning_curve"),
    ("decoders", "brain-control", "", "decoders"),
    ("decoder-gain", "decoder-gain", "", "sweep"),
    ("random-targets", "random-targets", "", "fitts"),
    ("tracing", "tracing", "", "power_law"),
    ("twin", "center-out", f"--model lifelike --repeats 16 --delay 0 {_FEW_CELLS}", "twin"),
    ("center-out", "center-out", "--model lifelike --repeats 1 --delay 0", "animation"),
]
FOLDER = Path(__file__).parent / "figures"
MOST_BYTES = 60_000
#: Widths in pixels and numbers of colours, tried in turn until the file is small enough.
QUALITIES = [(1400, 128), (1400, 64), (1200, 64), (1000, 64), (1000, 32), (800, 32), (640, 32)]


def findings_of(protocol: str, flags: str, figure: str) -> Findings:
    kind = catalogue.find(protocol)
    parser = kind.parser()
    parser.add_seed()
    parsed = parser.parse(shlex.split(flags))
    experiment = kind(**terminal.from_flags(kind, parsed))
    if figure == "diagram":
        findings = Findings("The wiring")
        findings.add_figure("diagram", describe(*experiment.setup()).diagram, "")
        return findings
    settings, seed = terminal.assignments(parsed.set), terminal.seed_of(parsed)
    recording, findings = experiment.run(settings, seed=seed)
    if figure == "twin":
        findings.figures["twin"] = fit(recording).findings(recording).figures["psths"]
    return findings


def small(png: bytes) -> bytes:
    """The best version of a picture that fits in `MOST_BYTES`."""
    for width, colours in QUALITIES:
        image = Image.open(io.BytesIO(png)).convert("RGB")
        image.thumbnail((width, image.height), Image.Resampling.LANCZOS)
        # Refining the palette keeps the white ground white, and the hue of thin lines.
        image = image.quantize(colours, Image.Quantize.MAXCOVERAGE, kmeans=2)
        image.save(file := io.BytesIO(), "PNG", optimize=True)
        if file.tell() <= MOST_BYTES:
            return file.getvalue()
    raise SystemExit(f"the figure is over {MOST_BYTES} bytes even at {width} pixels")


def main() -> None:
    rows = {name: row for name, *row in FIGURES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(rows))
    names = parser.parse_args().names or list(rows)
    if unknown := [name for name in names if name not in rows]:
        parser.error(f"there is no figure {unknown[0]!r}: choose from {', '.join(rows)}")
    for name in names:
        protocol, flags, figure = rows[name]
        figure = figure or catalogue.find(protocol).key_figure
        drawn = findings_of(protocol, flags, figure).figures
        if figure not in drawn:
            parser.error(f"{protocol} draws no figure {figure!r}, only {', '.join(drawn)}")
        kind, data = drawn[figure].encoded()
        path = FOLDER / f"{name}.{kind}"
        size = path.write_bytes(small(data) if kind == "png" else data)  # a film stays whole
        print(f"{path.name}: {size / 1000:.0f} kB", flush=True)


if __name__ == "__main__":
    main()
