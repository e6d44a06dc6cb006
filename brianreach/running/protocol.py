"""The frame of an experiment script: set up, simulate, analyse, and state claims."""

import argparse
import sys
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, NoReturn

from brianreach import output_folders
from brianreach.analysis import report
from brianreach.analysis.recording import Recording
from brianreach.analysis.reporting.claims import PAPER, PAPERS, US
from brianreach.analysis.reporting.findings import Findings
from brianreach.engine.experiment import Model
from brianreach.engine.probing.interventions import Intervention, as_interventions
from brianreach.engine.probing.probes import Probes
from brianreach.engine.simulation import simulate
from brianreach.errors import ParameterError, keep_finished, set_aside
from brianreach.parameters import Parameters, show, snake_case
from brianreach.parameters.docstrings import description
from brianreach.running import partial, probe_flags, terminal
from brianreach.running.settings_files import writing


@dataclass(frozen=True)
class Run:
    """A protocol's model, with the user's settings applied, and how it is being run.

    Parameters
    ----------
    model, task, seed, backend, jobs, progress, interventions, record, sample_interval
        As for `simulate`.
    """

    model: Any
    task: Any
    seed: int = 0
    backend: str = "standalone"
    jobs: int | None = None
    progress: bool = True
    interventions: tuple[Intervention, ...] = ()
    record: Any = field(default=None, compare=False)
    sample_interval: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "interventions", as_interventions(self.interventions))

    @property
    def probes(self) -> dict[str, Any]:
        """Its interventions and what it records, as keywords for `simulate` or a `Stepper`."""
        return {
            name: getattr(self, name) for name in ("interventions", "record", "sample_interval")
        }

    def simulate(
        self,
        model: Model | None = None,
        task: Parameters | None = None,
        seed: int | None = None,
        **options: Any,
    ) -> Recording:
        """Simulate a control or a variant, such as ``run.model.replace(eta=0)``, the same way.

        Parameters
        ----------
        model, task, seed
            In place of the run's own.
        **options
            Others of `simulate`, such as ``interventions=[]`` for a control without the run's.
            What the run records is recorded of its own model alone.
        """
        own = model is None or model is self.model
        probes = self.probes if own else self.probes | {"record": None}
        return simulate(
            model or self.model,
            task or self.task,
            seed=self.seed if seed is None else seed,
            backend=self.backend,
            jobs=self.jobs,
            progress=self.progress,
            **probes | options,
        )


@dataclass(frozen=True, kw_only=True)
class Protocol(Parameters, ABC):
    """An experiment that can be run as a script: a model, a task, and their analysis.

    Derive a frozen dataclass from it, and write `setup` and `analyse` (or ``analyze``). Its fields
    become its flags, and its docstring's first line is its summary.
    """

    #: The paper, such as "redish1994", whose reproduction includes this with its default flags.
    paper: ClassVar[str] = ""
    #: Where in that reproduction it comes; usually the number of its first figure.
    place: ClassVar[float] = 0
    #: The name of the figure that stands for the whole paper, on one of its protocols.
    key_figure: ClassVar[str] = ""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "analyze" in vars(cls) and getattr(cls.analyse, "__isabstractmethod__", False):
            cls.analyse = vars(cls)["analyze"]  # type: ignore[method-assign]

    @abstractmethod
    def setup(self) -> tuple[Model, Parameters]:
        """The model and the task of the main recording."""

    @abstractmethod
    def analyse(self, recording: Recording, run: Run) -> Findings:
        """Make the figures, tables and claims of the report.

        Parameters
        ----------
        recording
            The main recording.
        run
            How it was made. Its method `simulate` runs a control in the same way.
        """

    def record(self, run: Run) -> Recording:
        """The main recording. Override this to steer the run yourself, as through a `Stepper`.

        Parameters
        ----------
        run
            The model, the task and the options to run them with.
        """
        return run.simulate()

    def files(self) -> list[Path]:
        """The user's files on which the result depends. A sweep runs again if one changes."""
        return []

    def prepare(self, settings: Mapping[str, Any] | None = None, **options: Any) -> Run:
        """The main run, ready to be simulated.

        Parameters
        ----------
        settings
            Changes to the model, by name or symbol, as ``--set`` gives them.
        **options
            Fields of `Run`, such as ``seed``.
        """
        model, task = self.setup()
        return Run(model.replace(**settings or {}), task, **options)

    def run(
        self, settings: Mapping[str, Any] | None = None, **options: Any
    ) -> tuple[Recording, Findings]:
        """Simulate and analyse, and return the main recording and the findings.

        An exception carries what had finished: the main run's trials as ``recording``, and those
        of a further run that it stopped as ``other_recording``.

        Parameters
        ----------
        settings, **options
            As for `prepare`.
        """
        if "interventions" in options:
            options["interventions"] = as_interventions(options["interventions"])
        run = self.prepare(settings, **options)
        recording = self.record(run)
        for name in (n for n, asked in run.probes.items() if asked and n not in recording.metadata):
            raise ParameterError(
                f"{self.command_name()} made its recording without the {name} that you gave: in "
                "its method record, pass **run.probes to simulate or to the Stepper"
            )
        recording = recording.replace(metadata=recording.metadata | {"protocol": self.to_dict()})
        try:
            findings = self.analyse(recording, run)
        except BaseException as error:
            set_aside(error)
            keep_finished(error, recording=recording)
            raise
        findings.fitted = findings.fitted or str(recording.metadata.get("fitted", ""))
        if settings:
            changed = ", ".join(f"{name}={value}" for name, value in settings.items())
            findings.notes.insert(0, f"Changed from the model's defaults: {changed}.")
        if given := options.get("interventions"):
            done = "; ".join(one.label for one in given)
            findings.notes.insert(0, f"Added to this run and to its controls: {done}.")
        altered = run.interventions or (settings and run.model != self.setup()[0])
        if (altered or self.changed()) and any(c.claimed_by == PAPER for c in findings.claims):
            findings.claims = [replace(claim, claimed_by=US) for claim in findings.claims]
            findings.notes.append(
                "A paper is judged with the default flags and settings, so in this run every "
                "claim counts as ours."
            )
        probes = vars(Probes.of(**run.probes))
        findings.settings_file = writing.of_protocol(
            self, settings or {}, seed=run.seed, backend=run.backend, **probes
        )
        return recording, findings

    @classmethod
    def command_name(cls) -> str:
        """The name on the command line: that of its file, or for a script that of its class."""
        package, _, module = cls.__module__.rpartition(".")
        if package != "brianreach.protocols":
            module = snake_case(cls.__name__.removesuffix("Protocol"))
        return module.lower().replace("_", "-")

    @classmethod
    def summary(cls) -> str:
        """One line on what it shows."""
        return description(cls).partition("\n")[0]

    @classmethod
    def parser(cls, program: str | None = None) -> terminal.Parser:
        """A parser with this protocol's own flags, and ``--set``.

        Parameters
        ----------
        program
            The command's name, for its help.
        """
        source = f"\n\nFigures and equations are those of {PAPERS.get(cls.paper)}."
        text = description(cls) + source * (cls.paper in PAPERS)
        parser = _ProtocolParser(cls, prog=program, description=text)
        parser.add_fields(cls)
        parser.add_settings()
        return parser

    @classmethod
    def command(cls, arguments: Sequence[str] | None = None, program: str | None = None) -> None:
        """Run as a command line asks, write the results, and print the findings.

        Parameters
        ----------
        arguments
            The flags. Left out, they are those that the script was started with.
        program
            The command's name, for its help.
        """
        parser = cls.parser(program)
        parser.add_out(cls.command_name())
        parser.add_figures()
        parser.add_seed()
        parser.add_backend()
        parser.add_jobs()
        probe_flags.add_to(parser)
        parsed = parser.parse(arguments)
        protocol = cls(**terminal.from_flags(cls, parsed))
        output_folders.check_writable(parsed.out, report.RESULTS)
        settings, seed = terminal.assignments(parsed.set), terminal.seed_of(parsed)
        figures, options = terminal.figures_of(parsed), probe_flags.given(parsed)
        if jobs := terminal.jobs_of(parsed):
            options["jobs"] = jobs
        with partial.saving_finished(parsed.out, cls.command_name()):
            recording, findings = protocol.run(
                settings, seed=seed, backend=parsed.backend, **options
            )
            try:
                written = report.write_results(parsed.out, findings, recording, figures=figures)
            except BaseException as error:
                keep_finished(error, recording=recording, findings=findings)
                raise
        terminal.announce(findings, written)

    @classmethod
    def main(cls) -> NoReturn:
        """What a protocol's script calls when it is run."""
        sys.exit(terminal.guarded(cls.command))


class _ProtocolParser(terminal.Parser):
    """Its help ends with the settings of the protocol's default model."""

    def __init__(self, protocol: type[Protocol], **options: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        self._protocol = protocol

    def format_help(self) -> str:
        try:
            model, _ = self._protocol().setup()
        except ParameterError:
            return super().format_help()
        lines = [f"settings of {type(model).__name__}, for --set:"]
        for path, value, spec in model.settings():
            symbol = f" ({spec.symbol})" if spec.symbol else ""
            text = f"{path}{symbol} = {show(value)} {spec.unit}".rstrip() + f": {spec.doc}"
            lines.append(textwrap.fill(text, 98, initial_indent="  ", subsequent_indent=" " * 6))
        return super().format_help() + "\n" + "\n".join(lines) + "\n"
