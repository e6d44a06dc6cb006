"""The finished protocols of `brianreach reproduce`, kept so that a stopped run can go on."""

import contextlib
import dataclasses
import json
import shutil
from pathlib import Path
from typing import Any

from brianreach import cache, output_folders
from brianreach.analysis.reporting.claims import Claim
from brianreach.analysis.reporting.findings import Findings
from brianreach.analysis.reporting.page import Image
from brianreach.analysis.storage import plain
from brianreach.engine.launch import versions
from brianreach.running import partial
from brianreach.running.batches import SHOWN, Reported

#: What the page of all protocols needs of one, and the run that made it.
_RECORD = "finished.json"


class FinishedProtocols:
    """The reports in ``OUT/partial`` that were made by this code with these `options`."""

    def __init__(self, out: Path, **options: Any) -> None:
        self._out = out
        self._made_by = {**options, **versions(), "source": cache.own_source_digest()}

    def keep(self, written: Path, findings: Findings, images: dict[str, Image]) -> None:
        """Keep a copy of the report that has just been `written`."""
        record = {
            "made_by": self._made_by,
            "findings": {name: getattr(findings, name) for name in SHOWN},
            "claims": [dataclasses.asdict(claim) for claim in findings.claims],
            "images": {name: [image.kind, image.caption] for name, image in images.items()},
        }
        with partial.writing(self._out, written.name) as folder:
            shutil.copytree(written, folder, dirs_exist_ok=True)
            (folder / _RECORD).write_text(json.dumps(record, default=plain), "utf-8")

    def restore(self, folder: Path) -> Reported | None:
        """Fill `folder` with the kept report of its name, if there is one and it is as written."""
        kept = self._out / partial.FOLDER / folder.name
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            if json.loads((kept / _RECORD).read_bytes())["made_by"] == self._made_by:
                output_folders.copy_unchanged(kept, partial.KIND, folder)
                return self._read(folder)
        shutil.rmtree(folder, ignore_errors=True)
        return None

    def discard(self, name: str) -> None:
        """Forget a report, once the complete result has it."""
        output_folders.discard(self._out / partial.FOLDER / name, partial.KIND)

    @staticmethod
    def _read(folder: Path) -> Reported:
        record = json.loads((folder / _RECORD).read_bytes())
        (folder / _RECORD).unlink()
        images = {
            name: Image(kind, (folder / f"{name}.{kind}").read_bytes(), caption)
            for name, (kind, caption) in record["images"].items()
        }
        claims = [Claim(**claim) for claim in record["claims"]]
        return Findings(**record["findings"], claims=claims), images
