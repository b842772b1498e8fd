"""This adds the customer indices, CEMI and the contributions of the components to a simulated result."""

import dataclasses

import numpy as np

from mcrel.kernels.sequential.customers import (
    CONTRIBUTED_EENS,
    CONTRIBUTION_COLUMNS,
    CUSTOMER_COLUMNS,
    SAIDI,
    SAIFI,
    SAIFI_PLUS_SAIDI,
)
from mcrel.model.notices import Information
from mcrel.results.customers import LISTED_CONTRIBUTIONS, Cemi, Contribution, LimitRisk, with_asai
from mcrel.results.estimate import UNITS, Estimate
from mcrel.results.intervals import mean_estimate, probability_estimate, ratio_estimate
from mcrel.results.moments import Moments
from mcrel.results.result import Indices, Result
from mcrel.simulation.sequential.customer_layout import (
    CEMI,
    CONTRIBUTIONS,
    CUSTOMER_INDICES,
    MOST_LOADS_WITH_CEMI,
    OVER_LIMIT,
    CustomerLayout,
)
from mcrel.simulation.sequential.plan import Plan


def customer_indices(moments: Moments, period_hours: float, is_random: bool) -> Indices:
    """Return the indices of one part, from its moments by column.

    What was never seen is bounded as if by one event.
    """
    ceilings = {"saifi": 1.0, "saidi": period_hours, "maifi": 1.0}
    indices = {}
    for column, name in enumerate(CUSTOMER_COLUMNS):
        ceiling = np.inf if moments.nonzero[column] else ceilings[name]
        indices[name] = mean_estimate(moments[column], UNITS[name], floor=0.0, ceiling=ceiling, is_random=is_random)
    caidi = ratio_estimate(moments[SAIDI], moments[SAIFI], moments[SAIFI_PLUS_SAIDI], UNITS["caidi"])
    indices["caidi"] = caidi if is_random else Estimate.exact(caidi.value, caidi.unit)
    return with_asai(indices, period_hours)


def _cemi(moments: Moments, is_random: bool) -> Cemi:
    return {
        str(count + 1): mean_estimate(moments[count], "share of customers", floor=0.0, ceiling=1.0, is_random=is_random)
        for count in range(len(moments.mean))
    }


def _contributions(plan: Plan, layout: CustomerLayout, moments: Moments) -> list[Contribution]:
    """Return the components' contributions, ranked by SAIDI and then by EENS."""
    names = CONTRIBUTION_COLUMNS if plan.packed.case.has_customers else ("eens",)
    ranked = np.lexsort((-moments.mean[:, CONTRIBUTED_EENS], -moments.mean[:, SAIDI]))
    return [
        Contribution(
            layout.contributors[number],
            {
                name: mean_estimate(
                    moments[number, CONTRIBUTION_COLUMNS.index(name)], UNITS[name], floor=0.0, is_random=plan.is_random
                )
                for name in names
            },
        )
        for number in ranked[:LISTED_CONTRIBUTIONS].tolist()
        if moments.mean[number].any()
    ]


def with_customers(result: Result, plan: Plan, extras: dict[str, Moments]) -> Result:
    layout, case = plan.layout.customers, plan.packed.case
    if layout is None or CONTRIBUTIONS not in extras:
        return result
    result = dataclasses.replace(result, contributions=_contributions(plan, layout, extras[CONTRIBUTIONS]))
    if not case.has_customers:
        return result

    def extended(indices: Indices, part: int) -> Indices:
        if not layout.part_customers[part]:
            return indices
        return indices | customer_indices(extras[CUSTOMER_INDICES][part], case.mean_period_hours, plan.is_random)

    def cemi_of(parts: dict[str, int]) -> dict[str, Cemi]:
        counted = {
            name: part for name, part in parts.items() if part < layout.cemi_parts and layout.part_customers[part]
        }
        return {name: _cemi(extras[CEMI][part], plan.is_random) for name, part in counted.items()}

    notices = result.notices
    if layout.cemi_parts < plan.parts:
        notices += (Information(f"With more than {MOST_LOADS_WITH_CEMI:,} loads, CEMI is given for the areas only."),)
    return dataclasses.replace(
        result,
        indices=extended(result.indices, 0),
        areas={name: extended(indices, plan.area_parts[name]) for name, indices in result.areas.items()},
        loads={name: extended(indices, plan.load_parts[name]) for name, indices in result.loads.items()},
        cemi=_cemi(extras[CEMI][0], plan.is_random),
        cemi_by_area=cemi_of(plan.area_parts),
        cemi_by_load=cemi_of(plan.load_parts),
        over_limit={
            name: LimitRisk(
                limit, probability_estimate(extras[OVER_LIMIT][index], "share of periods", is_random=plan.is_random)
            )
            for index, (name, limit) in enumerate(case.study.customer_limits.items())
            if limit is not None
        },
        notices=notices,
    )
