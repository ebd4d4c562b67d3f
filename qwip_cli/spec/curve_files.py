"""The keys that name a file with a curve. It is read into the spec, so that results stand without the file."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from qwip_cli.errors import InputError, Notice
from qwip_cli.formats.tables.columns import parse_choices
from qwip_cli.formats.tables.couplings import read_coupling
from qwip_cli.formats.tables.curves import axis_unit
from qwip_cli.formats.tables.filters import read_filter
from qwip_cli.formats.text import Table
from qwip_cli.spec.schema import Spec

Points = list[list[float]]
_OF_COUPLING = "The coupling in "


@dataclass(frozen=True)
class CurveFile:
    """The keys STEM_file, STEM_unit and STEM_columns of a `table`. Its points go to the key `curve`."""

    table: str
    stem: str
    curve: str
    reader: Callable[[Path, str, Mapping[str, str]], tuple[Points, tuple[Notice, ...]]]
    label: str = ""

    @property
    def place(self) -> tuple[str, str]:
        return self.table, f"{self.stem}_file"

    @property
    def options(self) -> tuple[str, str]:
        return f"{self.stem}_unit", f"{self.stem}_columns"

    def of(self, spec: Spec) -> object:
        return getattr(getattr(spec, self.table), self.curve)

    def read(self, keys: Table, folder: Path) -> tuple[Points, list[Notice]]:
        """Raises InputError or ValueError."""
        unit, columns = (str(keys.get(key) or "") for key in self.options)
        try:
            points, notices = self.reader(
                folder / keys[self.place[1]], unit and axis_unit(unit), parse_choices(columns)
            )
        except InputError as error:
            raise InputError(self._with_key(str(error))) from None
        return points, [Notice(each.code, self.label + self._with_key(each.message)) for each in notices]

    def _with_key(self, text: str) -> str:
        """Advice on columns names the spec's key, which settles this file whatever else a command reads."""
        return re.sub(r'`columns=("[^`]*")`', rf"{self.table}.{self.options[1]} = \1", text)

    def gave(self, notice: Notice) -> bool:
        """Whether a warning came from reading such a file."""
        return notice.code.startswith("table-") and notice.message.startswith(_OF_COUPLING) == bool(self.label)


CURVE_FILES = (
    CurveFile("background", "filter", "transmission", read_filter),
    CurveFile("spectrum", "coupling", "coupling_curve", read_coupling, _OF_COUPLING),
)
