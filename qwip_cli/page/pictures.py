"""The report's pictures. Each is one panel, so that the page can lay them out for any screen."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qwip_cli.models.table import traits_of
from qwip_cli.plots import NO_GLYPH, comparison, coupler, currents, device, draw, speed
from qwip_cli.plots.style import PANEL_HEIGHT, PANEL_WIDTH, STYLE, panels
from qwip_cli.records.run import Run

# Text stays text, so that the browser has a font for a name in any script.
_STYLE = STYLE | {"svg.fonttype": "none", "font.sans-serif": ["DejaVu Sans", "Verdana", "sans-serif"]}
# The results that an input may end in, and that the rest of the page does not show.
_OTHER_RESULTS = {
    "fit": "The fit that gave this spec its values",
    "fit-tau": "A fit of τ. The figures on this page have the spec's own τ",
    "scan": "A scan around this device",
    "optimize": "An optimisation. The figures on this page are those of its starting device",
    "tolerance": "The spread of wafers with errors of growth",
    "response": "The response to a narrow-band signal",
    "explain": "Where the photocurrent comes from",
}


class Picture(NamedTuple):
    caption: str
    data_url: str


def _picture(caption: str, figure: Callable[[], Figure]) -> Picture:
    image = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", NO_GLYPH)
        figure().savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return Picture(caption, f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}")


def _panel(paint: Callable[[Axes], None]) -> Figure:
    figure, (axes,) = panels(1)
    figure.set_size_inches(PANEL_WIDTH, 0.9 * PANEL_HEIGHT)
    paint(axes)
    return figure


def _pictures(painters: dict[str, Callable[[Axes], None]]) -> list[Picture]:
    return [_picture(caption, partial(_panel, paint)) for caption, paint in painters.items()]


def of_structure(run: Run) -> list[Picture]:
    found, painters = run.spectrum, dict[str, Callable[[Axes], None]]()
    if traits_of(run).needs_bands or found.z_nm is None:
        painters["One period, with its bound levels"] = partial(device.profile, run=run)
    else:
        painters["The band edge and its bound levels"] = partial(device.band_diagram, found=found)
    if found.device_z_nm is not None:
        painters["The band edge between the contacts"] = partial(device.between_contacts, run=run, found=found)
    if solved := run.settings.coupler:
        painters["The field in the coupler"] = partial(coupler.section, found=found, geometry=solved.geometry)
    return _pictures(painters)


def _of_one(run: Run) -> dict[str, Callable[[Axes], None]]:
    painters: dict[str, Callable[[Axes], None]] = {}
    if "detectivity" in traits_of(run).offers:
        painters["Responsivity"] = partial(device.responsivity, found=run.spectrum)
    painters["Absorption, and the chance of escape"] = partial(device.absorption, run=run)
    if run.spectrum.metal_share is not None:
        painters["Where the light goes"] = partial(coupler.shares, found=run.spectrum, couplers=run.settings.couplers)
    if "bandwidth" in run.records:
        painters["Response against the modulation frequency"] = partial(speed.roll_off, run=run)
        painters["Noise against the modulation frequency"] = partial(speed.noise, run=run)
    return painters | {caption: partial(paint, run=run) for caption, paint in currents.sweep_panels(run).items()}


def of_results(runs: Sequence[Run]) -> list[Picture]:
    if len(runs) == 1:
        return _pictures(_of_one(runs[0]))
    shared = comparison.comparison_panels(runs)
    return _pictures({caption: partial(paint, runs=runs) for caption, paint in shared.items()})


def of_other_result(given: Run) -> list[Picture]:
    if not given.records or given.stage not in _OTHER_RESULTS:
        return []
    return [_picture(_OTHER_RESULTS[given.stage], partial(draw, [given], given.stage, None))]
