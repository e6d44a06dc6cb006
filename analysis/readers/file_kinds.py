"""What kind of file a path is, and which files of a folder make up a recording."""

from pathlib import Path

from brianreach.analysis import storage
from brianreach.analysis.readers import sessions
from brianreach.analysis.readers.context import Reading, listing
from brianreach.analysis.readers.formats import phy
from brianreach.analysis.readers.mat.roles import ACTIVITY_ROLES, role_of
from brianreach.analysis.readers.tabular.roles import kind_by_name
from brianreach.errors import DataError
from brianreach.output_folders import MARKER

_FORMATS = {".mat": "mat", ".nwb": "nwb", ".parquet": "parquet", ".pq": "parquet"}
_FORMATS |= {".npy": "numpy", ".npz": "numpy", ".xlsx": "workbook", ".xlsm": "workbook"}
_FORMATS |= dict.fromkeys((".csv", ".tsv", ".tab", ".txt", ".dat"), "text")
_REFUSED = {
    (".xls", ".ods"): "is a workbook of a kind that is not read: save it as .xlsx",
    (".pkl", ".pickle"): "is a pickle, which could run code and is never read: save it as Parquet",
    (".plx", ".pl2", ".nex", ".nex5", ".nev"): "is a recorder's own file: export its timestamps",
    (".zip", ".tar", ".tgz"): "is an archive: unpack it first",
    (".json",): "is not a saved recording's recording.json: bring CSV, Parquet, MAT or NWB",
}
_ACTIVITY = {"spikes", "counts", "rates"}


def saved_folder(path: Path) -> Path | None:
    """The folder of the saved recording that a path stands for, if it does."""
    if path.name == storage.MANIFEST:
        return path.parent
    return next((f for f in (path, path / "recording") if (f / storage.MANIFEST).is_file()), None)


def has_lost_its_manifest(folder: Path) -> bool:
    """Whether we wrote a manifest in this folder, which `saved_folder` has not found."""
    marker = folder / MARKER
    return marker.is_file() and f'"{storage.MANIFEST}"'.encode() in marker.read_bytes()


def format_of(path: Path) -> str:
    """``mat, numpy, nwb, parquet, workbook, text`` or ``phy``, by the first bytes or the name."""
    if path.is_dir() and phy.is_folder(path):
        return "phy"
    if not path.is_file():
        raise DataError(f"{path} is not a file: name one folder, or files one by one")
    with path.open("rb") as file:
        start = file.read(40)
    if not start:
        raise DataError(f"{path} is empty")
    if start.startswith(b"version https://git-lfs"):
        raise DataError(f"{path} is only a Git LFS pointer: fetch the file with git lfs pull")
    for suffixes, complaint in _REFUSED.items():
        if path.suffix.lower() in suffixes:
            raise DataError(f"{path} {complaint}")
    if path.suffix.lower() == ".h5" and "DLC" in path.name:
        raise DataError(f"{path} holds pickles, which are never read: give DeepLabCut's CSV")
    if start.startswith(b"\x93NUMPY"):
        return "numpy"
    if start.startswith(b"PAR1"):
        return "parquet"
    if start.startswith((b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")):
        return "mat"
    return _FORMATS.get(path.suffix.lower(), "nwb" if start.startswith(b"\x89HDF") else "text")


def files_in(folder: Path, reading: Reading) -> list[Path]:
    """The files to read: tables that are named for what they hold, beside any that hold the rest.

    That is a sorter's folder, one MAT, NWB, .npz or .xlsx file, or all the .npy files.
    """
    inner = [path for path in sorted(folder.iterdir()) if path.is_dir() and path.name[0] != "."]
    if reading.session in [path.name for path in inner]:
        return files_in(folder / reading.use("session"), reading)
    formats = _formats(folder)
    sorters = [folder] if phy.is_folder(folder) else [path for path in inner if phy.is_folder(path)]
    if sorters == [folder]:  # its arrays and tables of clusters are the sorter's own
        formats = {
            path: kind
            for path, kind in formats.items()
            if kind != "numpy" and not path.name.startswith("cluster_") and path.suffix != ".dat"
        }
    tables = [path for path, kind in formats.items() if kind in ("text", "parquet")]
    others = [path for path in formats if path not in tables]
    sheets = [path for path in others if formats[path] == "workbook" and kind_by_name(path)]
    exact = {p: kind for p in tables if (kind := kind_by_name(p, exactly=True))}
    exact |= {
        p: k for p in sheets if (k := kind_by_name(p, exactly=True)) and k not in exact.values()
    }
    loose = {p: kind for p in tables if (kind := kind_by_name(p)) and kind not in exact.values()}
    wanted = {name for role in reading.mapping for name in reading.mapped(role)}
    chosen = [*exact, *loose, *(path for path in tables if {path.name, path.stem} & wanted)]
    kinds = {*exact.values(), *loose.values()}
    unnamed = [path for path in tables if path.suffix.lower() != ".txt"]
    whole = [path for path in others if formats[path] in ("mat", "nwb")]
    if sorters == [folder] and not _ACTIVITY & set(exact.values()):
        chosen = [folder, *(p for p in chosen if loose.get(p) not in _ACTIVITY)]
    elif _ACTIVITY & kinds:
        pass
    elif sorters and not whole:
        chosen = [*sorters, *chosen]
    elif held := _holding_the_rest(
        folder,
        whole,
        [p for p in others if p not in exact],
        [p for p in unnamed if p not in chosen],
        reading,
    ):
        chosen = [*held, *exact, *(p for p in loose if "DLC" in p.name or not whole)]
    elif "signals" not in kinds:
        chosen += unnamed
    if not chosen:
        return _in_a_subfolder(folder, inner, reading)
    if skipped := [path.name for path in (*formats, *sorters) if path not in chosen]:
        reading.unused += skipped
        reading.note(f"Files in the folder that were not read: {listing(skipped)}.")
    return list(dict.fromkeys(chosen))


def _holding_the_rest(
    folder: Path, whole: list[Path], others: list[Path], tables: list[Path], reading: Reading
) -> list[Path]:
    """One MAT or NWB file; or else NumPy's or Excel's files, unless `tables` may hold the rest."""
    arrays = [path for path in others if path.suffix.lower() == ".npy"]
    if not whole and any(role_of(path.stem) in ACTIVITY_ROLES for path in arrays):
        return arrays
    if not (whole or tables):
        whole = [path for path in others if path not in arrays]
    stems = {path.stem: path for path in whole}
    if len(whole) > 1 and reading.session not in stems:
        raise DataError(
            f"{folder} holds {listing(path.name for path in whole)}: name the one to read, or "
            "those that belong together"
        )
    return [stems[reading.use("session")]] if len(whole) > 1 else whole or arrays * (not tables)


def _formats(folder: Path) -> dict[Path, str]:
    return {
        path: kind
        for path in sorted(folder.iterdir())
        if path.is_file() and not path.name.lower().startswith((".", "~$", "readme", "license"))
        if (kind := _FORMATS.get(Path(path.name.lower().removesuffix(".gz")).suffix))
    }


def _in_a_subfolder(folder: Path, inner: list[Path], reading: Reading) -> list[Path]:
    if results := [path.name for path in inner if saved_folder(path)]:
        raise DataError(f"{folder} holds several results: name one of {listing(results)}")
    if len(filled := [path.name for path in inner if _formats(path)]) > 1:
        return files_in(folder / str(sessions.pick(filled, str(folder), reading)), reading)
    raise DataError(
        f"{folder} holds no recording: it needs spikes.csv or counts.csv (or TSV or Parquet), a "
        "sorter's output, a MAT, NWB, NumPy or .xlsx file, or recording.json"
    )
