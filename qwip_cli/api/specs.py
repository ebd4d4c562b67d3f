"""Specs that are built in Python."""

from typing import Any

from pydantic import ValidationError

from qwip_cli.errors import InputError
from qwip_cli.spec import schema
from qwip_cli.spec.fields import as_toml_values
from qwip_cli.spec.keys import Problem, canonical, dotted
from qwip_cli.spec.load import explain_error
from qwip_cli.spec.schema.device import LayerSpec
from qwip_cli.store.source import load


class Layer(LayerSpec):
    """One layer of a period.

    Args:
        **keys: Those of a ``[[layer]]`` table. ``thickness_nm`` is needed. Give a ``material``, with ``x`` for an
            alloy; or, for an ideal layer, ``potential_meV`` and ``mass`` in m0. Donors are ``doping_cm3`` or
            ``doping_cm2``. A ``name`` lets other keys point to the layer, as in ``layer.well.thickness_nm``.

    Raises:
        InputError: A key is unknown or missing, or its value will not do.

    Example:
        >>> qwip.Layer(thickness_nm=50, material="AlGaAs", x=0.26)
        Layer(thickness_nm=50.0, material='AlGaAs', x=0.26)
    """

    def __init__(self, **keys: Any) -> None:
        problems: list[Problem] = []
        try:
            super().__init__(**canonical(as_toml_values(keys), LayerSpec, problems))
        except ValidationError as failure:
            problems += [(error["loc"], explain_error(error)) for error in failure.errors()]
        if problems:
            raise InputError("\n".join(f"Layer: {dotted(place)}: {text.rstrip('.')}." for place, text in problems))


class Spec(schema.Spec):
    """A device, and how to run it. It is checked as a TOML file is, and every stage takes it.

    Args:
        **tables: The keys and tables of a spec file, whose names hold their units. A table is a dict, and ``layer``
            a list of `Layer` or of dicts. ``section`` is a list of dicts, each with such a ``layer``.
            Arrays go wherever lists do.

    Raises:
        InputError: With every problem, its key and its remedy.

    Example:
        >>> spec = qwip.Spec(
        ...     periods=50,
        ...     layer=[
        ...         qwip.Layer(thickness_nm=50, material="AlGaAs", x=0.26),
        ...         qwip.Layer(thickness_nm=4.8, material="GaAs", doping_cm2=4e11),
        ...     ],
        ...     transport={"model": "emission-capture"},
        ...     sweep={"temperature_K": np.linspace(50, 90, 5)},
        ... )
        >>> spec.sweep.temperature_K
        (50.0, 60.0, 70.0, 80.0, 90.0)
    """

    def __init__(self, **tables: Any) -> None:
        super().__init__(**load({name: value for name, value in tables.items() if value is not None}).given)
