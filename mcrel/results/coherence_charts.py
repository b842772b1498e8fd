"""These charts show what opening a circuit gains."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.views import Chart, Curve
from mcrel.results.wording import short_unit

_CHART_POINTS = 200
_LOAD_LABEL = "Total load (MW)"


@dataclass(frozen=True)
class LoadPoint:
    """This is the study's metric at one constant load, with the circuit in service and out."""

    load_mw: float
    in_service: Estimate
    out_of_service: Estimate
    reduction: Estimate  # in less out


def _curve(label: str, points: Sequence[tuple[float, Estimate]]) -> Curve:
    """Between its points a curve is straight in MWh, and so it needs many more to bend on a logarithmic axis."""
    known_mw = [load_mw for load_mw, _ in points]
    loads_mw = np.union1d(known_mw, np.linspace(known_mw[0], known_mw[-1], _CHART_POINTS))
    value, low, high = (
        np.interp(loads_mw, known_mw, [getattr(each, end) or float(each) for _, each in points]).tolist()
        for end in ("value", "low", "high")
    )
    return Curve(label, loads_mw.tolist(), value, low, high)


def _marks(threshold: Estimate) -> dict[str, float]:
    return {} if threshold.value is None else {f"threshold {threshold.digits(threshold.value)} MW": threshold.value}


def gain_chart(
    curves: Mapping[str, Sequence[LoadPoint]], metric: str, threshold: Estimate, peak_mw: float, period_hours: float
) -> Chart:
    """Draw the difference itself. The harm is often a thousand times the gain, so the axis is linear only near 0."""
    drawn = [_curve(name, [(each.load_mw, each.reduction) for each in points]) for name, points in curves.items()]
    sizes = [max(curve.y) if max(curve.y) > 0 else -float(np.median(curve.y)) for curve in drawn]
    linear_within = 10.0 ** np.floor(np.log10(min(filter(None, sizes), default=1.0)))
    opened = next(iter(curves)).split(",")[0] if len(curves) == 1 else "one circuit"
    return Chart(
        f"{metric.upper()} saved by opening {opened}: above zero it is non-coherent",
        _LOAD_LABEL,
        f"{metric.upper()} saved ({short_unit(UNITS[metric], period_hours)})",
        drawn,
        x_marks=_marks(threshold) | {f"peak {peak_mw:g} MW": peak_mw},
        y_marks={"": 0.0},
        linear_y_within=float(linear_within),
    )


def in_and_out_chart(
    component: str, points: Sequence[LoadPoint], metric: str, threshold: Estimate, period_hours: float
) -> Chart:
    curves = []
    for label, key in (("in service", "in_service"), ("out of service", "out_of_service")):
        if known := [(point.load_mw, each) for point in points if (each := getattr(point, key)).value]:
            curves.append(_curve(f"{component} {label}", known))
    title = f"{metric.upper()} with and without {component}"
    y_label = f"{metric.upper()} ({short_unit(UNITS[metric], period_hours)})"
    return Chart(title, _LOAD_LABEL, y_label, curves, log_y=bool(curves), x_marks=_marks(threshold))


def ranking_chart(gains: Sequence[tuple[str, Estimate]], period_hours: float) -> Chart:
    curves = [
        Curve(name, [row], [float(gain)], [gain.low or 0.0], [gain.high or float(gain)], "points")
        for row, (name, gain) in enumerate(gains, 1)
    ]
    y_label = f"Largest gain ({short_unit(UNITS['eens'], period_hours)})"
    return Chart("The most that opening each circuit could save", "", y_label, curves)
