"""The commands that run one stage on a device."""

from pathlib import Path
from typing import Annotated

from typer import Option

import qwip_cli
from qwip_cli.cli import options


def design(
    source: options.Input,
    toml: Annotated[Path | None, Option(metavar="DEVICE.toml", help="Also write the layers as a spec.")] = None,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Find the layers for a wavelength: a QWIP, a ladder or a cascade.

    \b
    Example:
      qwip design ladder.toml -o design.h5 --toml device.toml
    """
    from qwip_cli.cli.job import Job
    from qwip_cli.store.specs import spec_text, write_spec

    job = Job("design", [source], output, run, settings, columns, json, force)
    spec_output = toml and job.spec_output(toml)
    designed = job.compute(lambda each, _: qwip_cli.design(each))
    if spec_output:
        write_spec(spec_output, spec_text(designed.as_layers()))
    job.finish()


def bands(
    source: options.Input,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Solve the minibands and their optical matrix elements.

    \b
    Example:
      qwip bands design.h5 -o bands.h5
    """
    from qwip_cli.cli.job import Job

    Job("bands", [source], output, run, settings, columns, json, force).run(lambda each, _: qwip_cli.bands(each))


def sweep(
    source: options.Input,
    tau_from: options.TauFrom = None,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Compute the currents against temperature and bias.

    \b
    Example:
      qwip sweep bands.h5 -o sweep.h5 --set transport.tau_ps=50
    """
    from qwip_cli.cli.job import Job

    job = Job("sweep", [source], output, run, settings, columns, json, force, [tau_from])
    job.take_tau(tau_from)
    job.run(lambda each, progress: qwip_cli.sweep(each, progress=progress))


def fit_tau(
    source: options.Input,
    target_k: Annotated[float | None, Option(help="The T_blip to meet.")] = None,
    data: options.Data = None,
    area_um2: options.Area = None,
    temperature: options.Temperature = None,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Fit τ to a T_blip, or to tables against bias.

    \b
    Example:
      qwip fit-tau bands.h5 -o tau.h5 --target-k 12
      qwip fit-tau detector.toml --data noise.csv --area-um2 160000
    """
    from qwip_cli.cli.job import Job

    settings = options.with_area(settings, area_um2)
    job = Job("fit-tau", [source], output, run, settings, columns, json, force, data or (), reads_data=bool(data))
    job.run(
        lambda each, progress: qwip_cli.fit_tau(
            each, target_k, data=data or None, temperature_K=temperature, columns=job.data_columns, progress=progress
        )
    )


def tblip(
    sources: options.Inputs,
    tau_from: options.TauFrom = None,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Find T_blip of one device, or several side by side.

    \b
    Example:
      qwip tblip ladder.toml detector.toml
    """
    from qwip_cli.cli.job import Job

    job = Job("tblip", sources, output, run, settings, columns, json, force, [tau_from])
    job.take_tau(tau_from)
    job.run(lambda each, progress: qwip_cli.tblip(each, progress=progress))


def states(
    source: options.Input,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Compute levels under bias, dipoles, rates and lifetimes.

    \b
    Example:
      qwip states detector.toml --set transport.field_V_per_cm=500
    """
    from qwip_cli.cli.job import Job

    Job("states", [source], output, run, settings, columns, json, force).run(lambda each, _: qwip_cli.states(each))


def spectrum(
    source: options.Input,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Compute absorption, responsivity, peak and cutoff.

    \b
    Example:
      qwip spectrum detector.toml --set spectrum.coupling=brewster
    """
    from qwip_cli.cli.job import Job

    Job("spectrum", [source], output, run, settings, columns, json, force).run(lambda each, _: qwip_cli.spectrum(each))


def validate(
    sources: options.Inputs,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Set peaks and T_blip beside the [published] values.

    \b
    Example:
      qwip validate detector.toml
    """
    from qwip_cli.cli.job import Job

    Job("validate", sources, output, run, settings, columns, json, force).run(lambda each, _: qwip_cli.validate(each))


def explain(
    source: options.Input,
    temperature: options.Temperature = None,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Split the photocurrent by photon, transition and band.

    \b
    Example:
      qwip explain ladder.toml --temperature-k 10
    """
    from qwip_cli.cli.job import Job

    Job("explain", [source], output, run, settings, columns, json, force).run(
        lambda each, _: qwip_cli.explain(each, temperature)
    )


def response(
    source: options.Input,
    temperature: options.Temperature = None,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Compute the current that a narrow-band signal adds.

    \b
    Example:
      qwip response ladder.toml --set signal.frequency_THz=3
    """
    from qwip_cli.cli.job import Job

    Job("response", [source], output, run, settings, columns, json, force).run(
        lambda each, progress: qwip_cli.response(each, temperature, progress=progress)
    )


def bandwidth(
    source: options.Input,
    temperature: options.Temperature = None,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Compute response, admittance and noise against frequency.

    \b
    Example:
      qwip bandwidth detector.toml --set contacts.doping_cm3=2e17 --set circuit.load_ohm=50
    """
    from qwip_cli.cli.job import Job

    Job("bandwidth", [source], output, run, settings, columns, json, force).run(
        lambda each, progress: qwip_cli.bandwidth(each, temperature, progress=progress)
    )


def inband(
    sources: options.Inputs,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Compare T_blip with and without a cold filter.

    \b
    Example:
      qwip inband ladder.toml
    """
    from qwip_cli.cli.job import Job

    Job("inband", sources, output, run, settings, columns, json, force).run(lambda each, _: qwip_cli.inband(each))


def converge(
    source: options.Input,
    output: options.Output = None,
    run: options.RunSpec = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Refine each grid in turn and report the change.

    \b
    Example:
      qwip converge ladder.toml --set transport.normalisation=lifetime
    """
    from qwip_cli.cli.job import Job

    Job("converge", [source], output, run, settings, columns, json, force).run(
        lambda each, progress: qwip_cli.converge(each, progress=progress)
    )
