"""The table of transport models. No code above it asks which one runs."""

from functools import lru_cache
from typing import get_args

from qwip_cli.errors import InputError
from qwip_cli.models.interface import Model
from qwip_cli.records.run import Run
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.values import MINIBAND, RATES, ModelName


def _variants(name: ModelName) -> list[type[Model]]:
    """A model's variants, each after the one that it refines. A command imports no model but its own."""
    if name == MINIBAND:
        from qwip_cli.models.miniband.analysed import MinibandModel

        return [MinibandModel]
    if name == RATES:
        from qwip_cli.models.rates.model import RatesModel

        return [RatesModel]
    from qwip_cli.models.emission.computed import ComputedModel
    from qwip_cli.models.emission.finite.model import FiniteComputedModel, FiniteModel
    from qwip_cli.models.emission.model import EmissionModel

    return [EmissionModel, ComputedModel, FiniteModel, FiniteComputedModel]


def _choice(model: type[Model]) -> tuple[tuple[str, str], ...]:
    return (("model", model.NAME), *model.CHOSEN_BY)


def _described(model: type[Model]) -> str:
    keys = [f'transport.{key} = "{value}"' for key, value in _choice(model)]
    return " with ".join(keys + ["[contacts]"] * model.FINITE)


def _is_chosen(model: type[Model], spec: Spec) -> bool:
    return spec.finite == model.FINITE and all(getattr(spec.transport, key) == value for key, value in _choice(model))


@lru_cache(maxsize=1)
def model_of(run: Run) -> Model:
    """The model that the run's spec asks for. The latest is kept, so that one run's measures share their work."""
    model = next(each for each in _variants(run.spec.transport.model)[::-1] if _is_chosen(each, run.spec))
    if run.spec.circuit.series_ohm:
        from qwip_cli.models.shared.detector import Detector
        from qwip_cli.models.shared.resistance import behind_resistance

        if issubclass(model, Detector):
            model = behind_resistance(model)
    return model(run)


def require_offer(run: Run, offer: str, wanted_by: str) -> None:
    """Refuse what the run's model cannot do, and name the models that can."""
    if offer not in (model := model_of(run)).OFFERS:
        offering = [each for name in get_args(ModelName) for each in _variants(name) if offer in each.OFFERS]
        # A variant goes without saying where the model that it refines will do.
        able = ", or ".join(_described(each) for each in offering if sum(issubclass(each, of) for of in offering) == 1)
        raise InputError(f"{run.origin}: {wanted_by} has no meaning under {_described(type(model))}. It needs {able}.")


def working_temperature(run: Run, temperature_K: float | None = None) -> float:
    """The temperature asked for, or else the model's own."""
    if temperature_K is None:
        return model_of(run).working_temperature
    if not 0.5 <= temperature_K <= 1000:
        raise InputError(f"`temperature_K=`: {temperature_K:g} will not do. Give a value from 0.5 to 1000.")
    return temperature_K
