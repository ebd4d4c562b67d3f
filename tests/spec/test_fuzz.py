"""Any bytes give a result or one InputError, within bounds on memory. Any other exception fails these tests."""

import io
import tracemalloc
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from devices import CASES, opus_bytes, read_dark_currents
from openpyxl import Workbook

from qwip_cli import InputError
from qwip_cli.formats.importers import import_file
from qwip_cli.formats.tables.couplings import read_coupling
from qwip_cli.formats.tables.filters import read_filter
from qwip_cli.formats.tables.spectra import read_spectrum

PIECES = [
    *(bytes([byte]) for byte in b',;\t \n\r"#%=()[]{}*-+.:eE0159K\x00\xff\xb5'),
    *b"nan inf 1e999 9.9e37 1,500 70K cm-1 um (A) V T nA **99 *10**9 ##XYDATA=(X++(Y..Y)) s9 J5 material dop_profile".split(),
    *b"Loop|40x|End loop|substrate|Si delta|cm-2|dB|%T|EQE|A/W|pA/rtHz|Dark|Light|\\g(m)|+=|log ".split(b"|"),
    "١٢ ± ² − ×10³ İ".encode(),
]


def workbook_bytes():
    book, stream = Workbook(), io.BytesIO()
    for row in (["um", "T"], [1, 0.5], [2, 0.25]):
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


def mutated(data, random):
    for _ in range(random.integers(1, 6)):
        start = random.integers(len(data) + 1)
        end = start + random.choice([0, 0, 1, 3, 20])
        pieces = [PIECES[random.integers(len(PIECES))], data[start:end] * random.integers(4), random.bytes(2)]
        data = data[:start] + pieces[random.choice(3, p=[0.7, 0.25, 0.05])] + data[end:]
    return data


def read_every_way(path):
    with suppress(InputError):
        curve = np.array(read_filter(path)[0])
        assert np.isfinite(curve).all()
        assert 0 <= curve[:, 1].min() <= curve[:, 1].max() <= 1
    with suppress(InputError):
        currents = read_dark_currents(path).values
        assert 0 < currents.min() <= currents.max() < 1e30
    with suppress(InputError):
        assert np.isfinite(read_coupling(path)[0]).all()
    with suppress(InputError):
        spectrum = read_spectrum(path, {})
        assert np.isfinite([spectrum.energies, spectrum.values]).all()
    with suppress(InputError):
        spec = import_file(path)[0]
        assert spec.get("layer") or spec["section"]


@pytest.mark.parametrize("sample", sorted(str(path.relative_to(CASES)) for path in CASES.rglob("*.*")))
def test_a_damaged_sample_is_read_or_refused(tmp_path, sample):
    random = np.random.default_rng(list(sample.encode()))
    head = b"".join((CASES / sample).read_bytes().splitlines(keepends=True)[:60])
    for _ in range(8):
        (tmp_path / "file").write_bytes(mutated(head, random))
        read_every_way(tmp_path / "file")


def test_a_damaged_workbook_and_random_bytes_are_read_or_refused(tmp_path):
    random, whole = np.random.default_rng(0), zipfile.ZipFile(io.BytesIO(workbook_bytes()))
    for _ in range(40):
        with zipfile.ZipFile(tmp_path / "file", "w") as archive:
            for name in whole.namelist():
                archive.writestr(name, mutated(whole.read(name), random) if "sheet1" in name else whole.read(name))
        read_every_way(tmp_path / "file")
        opus = mutated(opus_bytes(np.arange(20.0), np.arange(20.0)), random)
        for data in (opus, mutated(workbook_bytes(), random), random.bytes(random.integers(300))):
            (tmp_path / "file").write_bytes(data)
            read_every_way(tmp_path / "file")


@pytest.mark.parametrize(
    "data",
    [
        b"1" * 10**6,
        b"," * 10**6,
        b'"' * 10**6,
        b"1,1\nx\n" * 200,
        b"1 " * 10**4,
        b"\r" * 10**5,
        b"(" * 10**5 + b"\n1,2\n",
        b"material = " + b"[" * 10**5,
        b"material = [0]\n" + b"material = material + material\n" * 99,
    ],
    ids=range(9),
)
def test_a_degenerate_file_needs_little_memory(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    tracemalloc.start()
    read_every_way(tmp_path / "file")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_a_workbook_that_unpacks_to_too_much_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**27 + 1))
    with pytest.raises(InputError, match="too large"):
        read_filter(tmp_path / "bomb.xlsx")
