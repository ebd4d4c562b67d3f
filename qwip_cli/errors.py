"""The errors that qwip raises on purpose, and the warnings that travel with results."""

from collections.abc import Iterable
from dataclasses import dataclass

# The logger that is told, in one line, what was read from each table.
READ_LOG = "qwip_cli.tables"


class QwipError(Exception):
    """A failure that the user can act on; the command line prints it with no traceback.

    Example:
        >>> issubclass(qwip.InputError, qwip.QwipError), issubclass(qwip.NoAnswerError, qwip.QwipError)
        (True, True)
    """

    exit_code = 2


class InputError(QwipError):
    """Bad input: a spec, a table, a stored file or an option.

    Example:
        >>> try:
        ...     qwip.Layer(thickness_nm=-5, material="GaAs")
        ... except qwip.InputError as error:
        ...     print("thickness_nm" in str(error))
        True
    """


class NoAnswerError(QwipError):
    """Valid input with no answer: no crossing, no design, no convergence.

    Example:
        >>> try:
        ...     qwip.design({"design": {"levels": 1, "wavelength_um": 2.0, "material": "AlGaAs"}})
        ... except qwip.NoAnswerError:
        ...     print("AlGaAs has no well that deep")
        AlGaAs has no well that deep
    """

    exit_code = 3


class NoPotentialError(NoAnswerError):
    """The self-consistent potential does not converge. A sweep solves it once for all its temperatures."""


class QwipWarning(UserWarning):
    """A result is in doubt. `code` is the stable code of its Notice, which the run also holds in `run.warnings`.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     run = qwip.spectrum(qwip.load("detector.toml", settings={"periods": 2}))
        >>> "few-wells" in [each.message.code for each in caught if each.category is qwip.QwipWarning]
        True
    """

    code = ""


# Each stable warning code: whether it puts the numbers themselves in doubt, and what it means.
WARNING_CODES: dict[str, tuple[bool, str]] = {
    "too-few-bands": (True, "The bands do not span the absorption."),
    "negative-photocurrent": (True, "Light lowers the current."),
    "no-plateau": (True, "Dark current is a large part of the current at the reference temperature."),
    "below-noise-floor": (True, "A current is smaller than its numerical error."),
    "basis-unconverged": (True, "The plane-wave basis leaves band edges uncertain by over 0.01 meV."),
    "grid-unconverged": (True, "Refining a numerical grid moves the result."),
    "truncated": (True, "A limit of work has left out collisions, transitions or states that matter."),
    "line-unresolved": (True, "A linewidth is narrower than the grid can resolve."),
    "indirect-gap": (True, "An alloy's X valley, which is not modelled, lies below its Γ valley."),
    "strain": (True, "A layer is not lattice-matched, and `physics.strain` is off."),
    "critical-thickness": (True, "A strained layer is thick enough to relax."),
    "unbalanced-strain": (True, "The period's net strain adds up until the stack may relax."),
    "side-valley": (True, "An excited state lies above an X or L valley, which is not modelled."),
    "unvalidated-material": (True, "qwip misses the measured peaks of this material system."),
    "reststrahlen": (True, "The peak lies in a phonon band, where the crystal is opaque."),
    "coupled-wells": (True, "The ground miniband is too wide for a model of separate wells."),
    "overfilled-well": (True, "The electrons sit less than 3 k_BT below the barrier top."),
    "high-field": (True, "The bias drops more than the well's ionisation energy from one well to the next."),
    "outside-model": (True, "The model does not describe how this device conducts."),
    "undoped-well": (True, "A deep well has no donors, and is left empty."),
    "zero-bias": (True, "The response comes from a well's asymmetry and not from the bias, and is an upper limit."),
    "few-wells": (True, "There are so few wells that the contacts set the current, and the spec has none."),
    "space-charge": (True, "Only in older results: unlike wells were not let exchange their electrons."),
    "electron-heating": (True, "The bias or the light would warm the electrons enough to double the current."),
    "latched": (True, "The electrons' own heat has run away, and holds the detector in a hot state."),
    "ambiguous-wells": (True, "The layers can be read as wells in several ways, whose dark currents differ twofold."),
    "no-single-answer": (True, "A current falls as its field rises, so the device may have several steady states."),
    "contact-limit": (True, "A contact spills its electrons into the barrier, or is depleted through."),
    "strong-coupling": (True, "The wells and the coupler split the line, and escape from such states is in doubt."),
    "line-unsolved": (True, "A line of the wells lies outside the bands on which a patterned coupler is solved."),
    "small-pixel": (True, "A grating has so few periods that it absorbs less than an infinite one."),
    "strong-light": (True, "Light lifts or heats the electrons more than a first-order model allows."),
    "freeze-out": (True, "The donors are so few and so cold that they may keep their electrons."),
    "line-tail": (True, "The background is absorbed in the far tail of a line, which real wells lack."),
    "not-background-limited": (True, "At this T_blip the detector's own noise is still far above the background's."),
    "off-target": (True, "A ladder's optical step is over 1 % from its target, or a cascade misses its aims."),
    "fitted-factor": (False, "Dark currents were fitted with a factor on the model's, which later stages leave out."),
    "implausible-time": (True, "A fitted capture time is far from the computed one."),
    "poor-fit": (True, "A fit misses currents by over a factor of 1.5 (rms), or a fifth of a spectrum's shape."),
    "at-bound": (True, "A fitted value ends at one of its bounds."),
    "background-on-axis": (False, "On squares, the whole background is taken at normal incidence."),
    "coupler-detuned": (False, "A device whose coupler was tuned peaks over 2 % beside that aim."),
    "repeated-section": (False, "A periodic model or stage takes only the repeated section of a wafer."),
    "well-in-contact": (False, "A section's first or last well touches a contact, and is taken as part of that."),
    "uneven-light": (False, "A standing wave lights the wells unevenly, and a periodic stack gives each the mean."),
    "charged-well": (False, "A well has gained or lost over half its electrons, and keeps its neutral levels."),
    "no-bandwidth": (False, "There is no signal, or it never falls to half its power."),
    "doubtful-plateau": (False, "The response has a shoulder, so the bandwidth has two readings."),
    "out-of-band": (False, "Most of the photocurrent comes from photons outside the design band."),
    "coupling-range": (False, "The coupling curve does not reach the wells' main line."),
    "trapped-excitation": (False, "The main absorption line ends on a level that electrons cannot leave."),
    "assumed-doping": (False, "The spec gives no doping, so a density was assumed."),
    "electron-electron": (False, "Collisions between electrons are left out, and may be faster than a level's decay."),
    "missing-glyph": (False, "A figure's font lacks letters of a name."),
    "one-monolayer": (False, "One monolayer would double or halve a cascade's extraction."),
    "mixed-states": (False, "Two eigenstates are split by less than their dephasing, so their rates are too fast."),
    "mass-mismatch": (False, "A material's mass disagrees with its Kane parameters."),
    "weak-fit": (False, "The data leave a fitted time uncertain by over 50 %, or a key by a quarter of its bounds."),
    "correlated-keys": (False, "The data can hardly tell some fitted keys apart."),
    "failed-points": (False, "Some points of a sweep or a study have no result."),
    "no-improvement": (False, "The optimiser found nothing better than the starting device."),
    "no-tblip": (False, "A T_blip in a table of several results has no meaning."),
    "table-assumed": (False, "Reading a measured table took a unit or a value that the file does not give."),
    "table-skipped": (False, "A measured table has readings or columns that were not used."),
    "import-assumed": (False, "An importer assumed something that the file does not say."),
    "import-dropped": (False, "An importer left out something that the file holds."),
}


def percent(share: float, decimals: int = 1) -> str:
    """A share as text. One that those decimals would hide keeps two digits."""
    return f"{share:.{decimals}%}" if abs(share) >= 10 ** (-1 - decimals) else f"{100 * share:.2g}%"


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result: a stable `code`, such as "few-wells", and a `message` with the remedy.

    Example:
        >>> run = qwip.spectrum(qwip.load("detector.toml", settings={"periods": 2}))
        >>> "few-wells" in [notice.code for notice in run.warnings if notice.invalidates]
        True
    """

    code: str
    message: str

    @classmethod
    def about(cls, subject: str, code: str) -> "Notice":
        """The code's general meaning, for a study that keeps only the codes of its points."""
        return cls(code, f"{subject}: {WARNING_CODES[code][1]}")

    @property
    def invalidates(self) -> bool:
        """Whether the warning puts the numbers in doubt, rather than only explaining them."""
        return WARNING_CODES.get(self.code, (True, ""))[0]


def with_new_codes(told: Iterable[Notice], more: Iterable[Notice]) -> list[Notice]:
    """Those that were `told`, and those of `more` whose codes are not among them."""
    found = list(told)
    codes = {notice.code for notice in found}
    return found + [notice for notice in more if notice.code not in codes]
