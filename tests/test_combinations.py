"""Every pair of features and commands either answers, or is refused as docs/combinations.md says."""

from itertools import combinations

import numpy as np
import pytest
from devices import PLAIN_RATES, ROOT, algaas, contact, fewer, grown

import qwip_cli
from qwip_cli.studies.fitting import fit_tau

MINIBAND, EMISSION, RATES = "miniband", "emission-capture", "rate-equations"
WITHOUT_CURRENTS = ("design", "bands", "states", "spectrum", "fit")
OF_CURRENTS = ("sweep", "tblip", "explain", "response", "bandwidth", "inband", "converge", "validate", "fit_tau")
STUDIES = ("scan", "optimize", "tolerance")
# The others get a resistance so small that it needs no load line, which would take ten times as long.
AT_ONE_POINT = ("spectrum", "sweep", "explain", "bandwidth")
COUPLERS = {
    "facet": {},
    "surface": {},
    "grating": {"shape": "lines", "order": 2, "period_um": 2.7},
    "antenna": {"shape": "lines", "order": 2, "width_um": 1.2},
}
SWITCHES = ("target", "contacts", "circuit", "camera", "filter", "computed", "heated", "graded", "reversed", "wafer")
FACTORS = {
    "command": (*WITHOUT_CURRENTS, *OF_CURRENTS, *STUDIES),
    "model": (MINIBAND, EMISSION, RATES),
    "coupler": (None, *COUPLERS),
} | dict.fromkeys(SWITCHES, (False, True))
# For each model: the layers, the field in V/cm, and the target.
DEVICES = {
    MINIBAND: (((62.0, 0.025), (15.0, 0)), 50, {"levels": 2, "frequency_THz": 3.0, "material": None}),
    EMISSION: (((30.0, 0.26), (4.9, 0, 8e17)), 1e4, {"levels": 1, "wavelength_um": 8.5, "doping_cm2": 4e11}),
    RATES: (
        ((9.0, 0.33), (6.4, 0, 5e17), (7.0, 0.33), (2.0, 0), (6.0, 0.33), (3.2, 0)),
        0.01,
        {"kind": "cascade", "wavelength_um": 8.5},
    ),
}


def refusal(case):
    """The words of the error that the docs promise, if any."""
    command, model = case["command"], case["model"]
    if (model, command) == (RATES, "response"):
        # Its spec has a [response] table.
        return "applies only to transport.model"
    if (model == MINIBAND and (case["circuit"] or case["camera"] or case["heated"])) or (
        case["computed"] and model != EMISSION
    ):
        return "applies only to transport.model"
    follows_levels = model == MINIBAND or case["computed"]
    offered = {
        "explain": follows_levels,
        "fit_tau": model != RATES and not case["computed"],
        "bandwidth": model != MINIBAND,
    }
    if not offered.get(command, True):
        return "has no meaning under"
    if model == MINIBAND and case["coupler"] and command not in WITHOUT_CURRENTS:
        return "would change none of its currents"
    return None


def pairs_of(case):
    return set(combinations(case.items(), 2))


def random_cases(seed, count):
    random = np.random.default_rng(seed)
    drawn = [[values[n] for n in random.integers(len(values), size=count)] for values in FACTORS.values()]
    return [dict(zip(FACTORS, each, strict=True)) for each in zip(*drawn, strict=True)]


def cost(case):
    """A rough guess, in seconds: what is done once, and what each solved point takes times their number."""
    model, command = case["model"], case["command"]
    is_patterned = case["coupler"] in ("grating", "antenna")
    once = (
        0.1
        + case["target"] * {MINIBAND: 0.05, EMISSION: 0.5, RATES: 1.8}[model]
        + is_patterned * (2 if case["wafer"] else 0.5)
    )
    factors = {
        "computed": 1.5,
        "graded": 1.5,
        "heated": 3,
        "circuit": 3 if command in AT_ONE_POINT else 1.2,
        "contacts": 2 if model == EMISSION else 1,
        "wafer": 2 if model == EMISSION else 1,
    }
    point = {MINIBAND: 0.02, EMISSION: 0.05, RATES: 0.08}[model] * (3 if is_patterned else 1)
    point *= np.prod([factor for switch, factor in factors.items() if case[switch]])
    points = {"design": 0, "bands": 0, "fit": 10, "fit_tau": 14, "converge": 12, "optimize": 20, "tolerance": 30}
    points["response"] = 20
    return once + point * points.get(command, 1 if command in (*AT_ONE_POINT, "states") else 5)


def covering_cases():
    """Chosen greedily. A refusal tests little, so it covers only the pairs that never answer."""
    pool, chosen, covered = random_cases(1, 4000), [], set()
    for refused in (False, True):
        left = [(case, pairs_of(case)) for case in pool if bool(refusal(case)) == refused]
        while left := [(case, pairs - covered) for case, pairs in left if not pairs <= covered]:
            case, pairs = max(left, key=lambda each: len(each[1]) / cost(each[0]))
            chosen.append(case)
            covered |= pairs
    return chosen


def spec_of(case):
    model, sign = case["model"], -1 if case["reversed"] else 1
    layers, field, target = DEVICES[model]
    spec = algaas(*layers, field=sign * field, periods=4, temperature=10.0 if model == MINIBAND else 70.0)
    spec["transport"]["model"] = model
    spec["grid"]["fineness"] = 0.25
    spec["sweep"] = {"temperature_K": [spec["physics"]["temperature_K"]]}
    if model == MINIBAND:
        spec["grid"] |= {"kz": 8, "kp": 6, "plane_waves": 61}
        spec["transport"]["normalisation"] = "lifetime"
    if model == RATES:
        # A cascade that no search has improved leaks too much for a colder scene.
        spec["background"] = {"temperature_K": 6000, "fov_deg": 140}
        spec["transport"] |= PLAIN_RATES
        spec["scattering"] = {"mechanisms": ["lo_phonon", "roughness"]}
    if case["target"]:
        spec["design"] = {key: value for key, value in ({"material": "AlGaAs"} | target).items() if value}
        del spec["layer"]
    if case["coupler"]:
        spec["coupler"] = {"kind": case["coupler"]} | COUPLERS[case["coupler"]]
    tables = {
        "contacts": ("contacts", {"doping_cm3": 2e18}),
        "circuit": ("circuit", {"series_ohm": 200 if case["command"] in AT_ONE_POINT else 1e-3, "load_ohm": 50}),
        "camera": ("camera", {"well_capacity_e": 1e7}),
        "filter": ("background", {"band_THz": [1, 45]}),
        "computed": ("transport", {"lifetimes": "computed"}),
        "heated": ("transport", {"electron_temperature_K": "computed"}),
        "graded": ("physics", {"interface_nm": 0.2}),
    }
    for switch, (table, keys) in tables.items():
        if case[switch]:
            spec[table] = spec.get(table, {}) | keys
    if case["wafer"]:
        period = {"repeats": spec.pop("periods")} | ({"layer": spec.pop("layer")} if "layer" in spec else {})
        bottom, top = (
            contact("bottom", (100, 0, 2e18), (5, 0)),
            contact("top", (6000 if model == MINIBAND else 800, 0, 2e18)),
        )
        spec["section"] = [grown((50, 0.5)), bottom, period, grown(layers[0]), top]
        spec["contacts"] = {} if case["contacts"] else {"finite": False}
    return spec


def answer(case):
    """A number of the command's result that is positive if all went well."""
    spec, command = spec_of(case), case["command"]
    field = spec["transport"]["field_V_per_cm"]

    def result(**tables):
        return getattr(getattr(qwip_cli, command)(spec | tables), command)

    match command:
        case "design":
            return np.ptp(result().levels_meV) + result().barrier_meV
        case "bands":
            return result().barrier_meV
        case "states":
            return result().lifetime_ps.min()
        case "spectrum":
            return result().peak_responsivity_A_per_W
        case "sweep" | "explain":
            return np.min(np.abs(result().photo_A_per_cm2))
        case "tblip" | "converge" | "validate":
            return result().tblip_K
        case "response":
            found = result(response={"frequency_THz": [35], "intensity_W_per_cm2": [1e-3, 1e-2]})
            return np.abs(found.responsivity_A_per_W).min()
        case "bandwidth":
            return result(bandwidth={"frequency_Hz": [1e6]}).responsivity_A_per_W[0]
        case "inband":
            return result().filtered_tblip_K
        case "fit_tau":
            run = qwip_cli.tblip(spec)
            return qwip_cli.fit_tau(run, target_K=run.tblip.tblip_K).fit_tau.tau_ps
        case "fit":
            own = (run := qwip_cli.spectrum(spec)).spectrum
            measured = {"wavelength_um": own.wavelength_um, "absorbance": own.absorption}
            vary = {"transport.field_V_per_cm": sorted([0.9 * field, 1.1 * field])}
            return qwip_cli.fit(run, vary, spectrum=measured).fit.value[0] / field
        case "scan":
            return result(scan={"vary": {"transport.field_V_per_cm": [field]}, "outputs": ["tblip"]})["tblip_K"].min()
        case "optimize":
            vary = {"transport.field_V_per_cm": sorted([0.9 * field, 1.1 * field])}
            goal = {"vary": vary, "objective": "responsivity", "hold": "peak", "keep_response": 0, "hold_percent": 20}
            return qwip_cli.optimize(fewer(spec | {"optimize": goal}, "optimize", budget=1)).optimize.after[1]
    exact = {f"{kind}_{scope}_percent": 0 for kind in ("thickness", "alloy") for scope in ("run", "layer")}
    request = exact | {"coupler_percent": 0}
    found = qwip_cli.tolerance(fewer(spec | {"tolerance": request}, "tolerance", samples=2)).tolerance
    # It goes on with the spectra of wafers whose currents are refused, and gives the reason.
    if found.failure[0]:
        raise qwip_cli.InputError(found.failure[0])
    return found.tblip_K.min()


@pytest.fixture(autouse=True)
def _with_short_searches(monkeypatch, quick_designers):
    monkeypatch.setattr(fit_tau, "_trial_times", lambda model: model.tau * np.array([0.9, 1.1]))
    monkeypatch.setattr(fit_tau, "_CURVE_POINTS", 2)


def name_of(case):
    return "-".join([case["command"], case["model"], str(case["coupler"]), *filter(case.get, SWITCHES)])


CASES = covering_cases()


def test_the_cases_hold_every_pair():
    count = sum(len(one) * len(other) for one, other in combinations(FACTORS.values(), 2))
    assert len(set().union(*map(pairs_of, CASES))) == count


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_it_answers_or_is_refused_as_the_docs_say(case):
    if words := refusal(case):
        assert f"`{words}`" in (ROOT / "docs/combinations.md").read_text(encoding="utf-8")
        with pytest.raises(qwip_cli.InputError, match=words):
            answer(case)
    else:
        assert 0 < answer(case) < np.inf
