"""Spectrometers' own files. Bruker's OPUS and PerkinElmer's ASCII are read. For others, the export is named."""

import tempfile
from pathlib import Path

from qwip_cli import limits
from qwip_cli.errors import InputError

_Rows = list[tuple[int, list[str]]]

_OPUS = b"\n\n\xfe\xfe"
# The header of each of OPUS's spectra, in the order in which they are taken. A single beam is the last resort.
_SPECTRA = {
    "a": "Absorbance",
    "t": "Transmission (fraction)",
    "r": "Reflectance",
    "logr": "Reflectance (log)",
    "ra": "Raman",
    "e": "Emission",
    "sm": "Signal",
    "rf": "Reference",
}
# The header for each of PerkinElmer's units of the ordinate.
_ORDINATES = {"%T": "Transmission (%)", "A": "Absorbance", "%R": "Reflectance (%)", "EGY": "Signal"}
# By suffix: how such a file begins, if that is certain; what it is; and what to export.
_OTHERS = {
    ".spa": (b"Spectral Data File", "a Thermo OMNIC file", "CSV text or JCAMP-DX"),
    ".spg": (b"Spectral Exte File", "a Thermo OMNIC group", "CSV text or JCAMP-DX"),
    ".sp": (b"PEPE", "a PerkinElmer Spectrum file", "ASC, CSV or JCAMP-DX"),
    ".spc": (None, "a GRAMS or Shimadzu SPC file", "ASCII XY or JCAMP-DX"),
    ".asp": (None, "an Agilent ASP file", "CSV"),
}


def is_opus(data: bytes) -> bool:
    return data.startswith(_OPUS)


def perkin_elmer_rows(lines: list[str]) -> _Rows | None:
    """A header and the readings; None for another format. The two lines after #GR give the units."""
    marks = [line.strip().upper() for line in lines]
    if not (marks[0].startswith("PE ") and "#GR" in marks and "#DATA" in marks[marks.index("#GR") + 3 :]):
        return None
    units, start = marks.index("#GR") + 1, marks.index("#DATA") + 1
    header = [f"x ({marks[units]})", _ORDINATES.get(marks[units + 1], f"y ({lines[units + 1].strip()})")]
    return [
        (units + 1, header),
        *((n, line.split()) for n, line in enumerate(lines[start:], start + 1) if line.strip()),
    ]


def refuse_unread(path: Path, data: bytes, by_suffix: bool) -> None:
    for suffix, (start, kind, export) in _OTHERS.items():
        if (start and data.startswith(start)) or (by_suffix and path.suffix.lower() == suffix):
            raise InputError(f"{path}: this is {kind}, which is not read. Export it as {export}.")


def opus_spectra(path: Path, data: bytes) -> list[tuple[str, _Rows]]:
    """Each spectrum's name and rows, the likeliest first."""
    from brukeropus import read_opus

    found = []
    try:
        # The library reads by name. A copy keeps it to the bytes whose size has been checked.
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, "spectrum.0")).write_bytes(data)
            file = read_opus(copy)
        for key in (each for each in _SPECTRA if each in file.data_keys):
            spectrum = getattr(file, key)
            if spectrum.y.size <= limits.TABLE_ROWS:
                rows = [[f"{x:.10e}", f"{y:.10e}"] for x, y in zip(spectrum.wn, spectrum.y, strict=True)]
                found.append(
                    (_SPECTRA[key].partition(" ")[0], list(enumerate([["Wavenumber (cm-1)", _SPECTRA[key]], *rows])))
                )
    except Exception:  # A damaged file may raise anything.
        found = []
    if not found:
        raise InputError(
            f"{path}: this Bruker OPUS file holds no spectrum that can be read. Export one as a .dpt table."
        )
    return found
