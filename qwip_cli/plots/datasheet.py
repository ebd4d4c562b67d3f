"""One picture of a real detector."""

from matplotlib.figure import Figure

from qwip_cli.models.table import model_of, require_offer
from qwip_cli.plots import currents, device
from qwip_cli.plots.style import literal, panels
from qwip_cli.records.display import condition
from qwip_cli.records.run import Run
from qwip_cli.stages.sweep import sweep


def datasheet(run: Run) -> Figure:
    """Band diagram, spectrum, and dark current and D* against temperature. What the run lacks is computed."""
    require_offer(run, "detectivity", "`figure=`: datasheet")
    run = run if "sweep" in run.records else sweep(run)
    with run.naming_errors():
        found = model_of(run).spectrum()
    figure, (diagram, spectrum, dark, detectivity) = panels(4, columns=2)
    if found.device_z_nm is None:
        device.band_diagram(diagram, found)
    else:
        device.between_contacts(diagram, run, found)
    device.responsivity(spectrum, found)
    draw = currents.dark_and_photo if currents.shows_dark(run) else currents.resistance
    draw(dark, run)
    dark.set_title("")
    currents.detectivity(detectivity, run)
    field, temperature = condition(found.field_V_per_cm), condition(found.temperature_K)
    conditions = f"{run.spec.periods} periods at {field} V/cm; spectrum at {temperature} K"
    figure.suptitle(f"{literal(run.spec.name)}: {conditions}", fontsize=10)
    return figure
