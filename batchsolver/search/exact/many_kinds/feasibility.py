"""The question of quality alone, put as a line whose only cost is the share of defective units."""

from dataclasses import replace

from batchsolver.model.fields import RANGES
from batchsolver.model.line import Method
from batchsolver.model.options import Offer, Options
from batchsolver.model.scenario import Economics


def quality_only(options: Options) -> Options:
    """The same limits, with a method on every unit only at its cleanest: all looks, and rework.

    Rework leaves no more defects in a unit than scrap does, as the mended units thin them out.
    Testers keep their prices for Max investment, but add next to nothing to the cost.
    """
    scenario, line = options.scenario, options.scenario.line

    def free(method: Method) -> Method:
        method = replace(method, inspection_cost=0, scrap_cost=0, rework_cost=0, fixed_cost=0)
        if method.sample_size is not None:  # its rejects decide which lots are sorted
            return method
        return replace(method, false_reject_rate=0, on_reject=method.handlings[-1])

    def cleanest(offer: Offer) -> Offer:
        looks_need_money = offer.method.inspection_time and limits.max_investment is not None
        repeats = offer.repeats if looks_need_money else offer.repeats[-1:]
        return replace(offer, method=stages[offer.stage].method(offer.method.name), repeats=repeats)

    stages = [replace(s, process_cost=0, methods=[*map(free, s.methods)]) for s in line.stages]
    defects = [replace(defect, penalty=0, rework_cost=0) for defect in line.defects]
    limits, economics = scenario.limits, Economics(penalty=1, basis="good", on_escape="repair")
    if scenario.economics.takt_time or scenario.economics.payback_years:
        economics = replace(
            economics,
            takt_time=scenario.economics.takt_time,
            annual_volume=RANGES["annual_volume"].high,
            payback_years=RANGES["payback_years"].high,
        )
    clean = replace(
        scenario, line=replace(line, stages=stages, defects=defects), economics=economics
    )
    return Options.offering(clean, [*map(cleanest, options.offers)], options.required)
