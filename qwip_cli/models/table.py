"""The table of transport models. No code above it asks which one runs."""

from dataclasses import dataclass, replace
from functools import lru_cache

from qwip_cli.errors import InputError
from qwip_cli.formats.text import Table
from qwip_cli.models.interface import Model
from qwip_cli.records.run import Run
from qwip_cli.spec.schema.values import EMISSION, MINIBAND, RATES


@dataclass(frozen=True)
class Traits:
    """What stages and studies must know of a model before they solve anything."""

    # The keys that choose it, as a message names them.
    chosen_by: str
    # What it gives beyond currents: "explain", "response", "detectivity", "measured currents", "tau", "bandwidth".
    offers: frozenset[str]
    # Whether its currents come from the flat minibands of the `bands` stage.
    needs_bands: bool = False
    # Whether its default bias changes with the layers, so that `tolerance` must fix it.
    bias_follows_layers: bool = False
    # The default of optimize.hold, and any reason why an optimiser would be misled.
    hold: str = "peak"
    unfit_to_optimise: str = ""
    # The shortest and longest τ that `fit-tau` tries, ps.
    tau_range: tuple[float, float] = (0.01, 1e4)
    # The fields of a sweep whose spread `tolerance` also gives.
    spread: tuple[str, ...] = ()
    # The settings that give it a given capture time, and computed times; None where it has no such kind.
    kinds_of_time: tuple[Table | None, Table | None] = (None, {})
    # A line to print under every table of currents.
    caveat: str = ""


_OF_DETECTORS = frozenset({"detectivity", "measured currents", "bandwidth"})
_MINIBAND = Traits(
    f'transport.model = "{MINIBAND}"',
    frozenset({"tau", "explain", "response"}),
    needs_bands=True,
    hold="ladder",
    tau_range=(1.0, 1e5),
    caveat="Miniband model: Bloch regime and Boltzmann statistics, so absolute currents are not predictions.",
)
_PAPER = replace(
    _MINIBAND,
    unfit_to_optimise="transport.normalisation: with the paper's, the scattering rate changes with the period, which "
    'an optimiser would exploit. Set it to "lifetime"',
)
_GIVEN_TIMES = Traits(
    f'transport.model = "{EMISSION}"',
    _OF_DETECTORS | {"response", "tau"},
    bias_follows_layers=True,
    kinds_of_time=({"transport.lifetimes": "fixed"}, {"transport.lifetimes": "computed", "transport.tau_ps": None}),
    caveat='Responsivity and noise rest on a given capture time. transport.lifetimes = "computed" finds it.',
)
_COMPUTED_TIMES = replace(
    _GIVEN_TIMES,
    chosen_by=f'{_GIVEN_TIMES.chosen_by} with transport.lifetimes = "computed"',
    offers=_OF_DETECTORS | {"explain", "response"},
    caveat="",
)
_RATES = Traits(
    f'transport.model = "{RATES}"',
    _OF_DETECTORS,
    spread=("responsivity_A_per_W", "r0a_ohm_cm2", "detectivity_jones"),
)


def traits_of(run: Run) -> Traits:
    transport = run.spec.transport
    if transport.model == MINIBAND:
        return _PAPER if transport.normalisation == "paper" else _MINIBAND
    if transport.model == RATES:
        return _RATES
    return _COMPUTED_TIMES if transport.lifetimes == "computed" else _GIVEN_TIMES


def require_offer(run: Run, offer: str, wanted_by: str) -> None:
    """Refuse what the run's model cannot do, and name the models that can."""
    if offer in (traits := traits_of(run)).offers:
        return
    models = (_MINIBAND, _GIVEN_TIMES, _COMPUTED_TIMES, _RATES)
    able = [each.chosen_by for each in models if offer in each.offers]
    # A variant goes without saying where the model that it refines will do.
    plainest = ", or ".join(each for each in able if not any(each.startswith(f"{other} with") for other in able))
    raise InputError(f"{run.origin}: {wanted_by} has no meaning under {traits.chosen_by}. It needs {plainest}.")


@lru_cache(maxsize=1)
def model_of(run: Run) -> Model:
    """The model that the run's spec asks for. The latest is kept, so that one run's measures share their work.

    A command imports no model but its own.
    """
    if run.spec.transport.model == MINIBAND:
        from qwip_cli.models.miniband.analysed import MinibandModel

        return MinibandModel(run)

    from qwip_cli.models.shared.detector import Detector
    from qwip_cli.models.shared.resistance import BehindResistance

    model: type[Detector]
    if run.spec.transport.model == RATES:
        from qwip_cli.models.rates.model import RatesModel

        model = RatesModel
    else:
        from qwip_cli.models.emission.model import EmissionModel

        model = EmissionModel
    return BehindResistance(run, model=model) if run.spec.circuit.series_ohm else model(run)


def working_temperature(run: Run, temperature_K: float | None = None) -> float:
    """The temperature asked for, or else the model's own."""
    if temperature_K is None:
        return model_of(run).working_temperature
    if not 0.5 <= temperature_K <= 1000:
        raise InputError(f"`temperature_K=`: {temperature_K:g} will not do. Give a value from 0.5 to 1000.")
    return temperature_K
