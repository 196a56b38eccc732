"""The question of quality alone, put as a line whose only cost is the share of defective units."""

from dataclasses import replace

from batchsolver.model.changes import with_economics, with_stages
from batchsolver.model.line import Method
from batchsolver.model.options import Offer, Options
from batchsolver.model.scenario import without_costs


def quality_only(options: Options) -> Options:
    """Return the cleanest of these options, under which a plan costs the share that is defective.

    The limits stay. A method on every unit is offered only with all its looks, and with rework if
    it may. Rework leaves no more defects in a unit than scrap does, as mended units thin them out.
    """
    free = without_costs(options.scenario)
    methods = {s.name: {"methods": [*map(_best_quality, s.methods)]} for s in free.line.stages}
    scenario = with_economics(
        with_stages(free, methods), penalty=1, basis="good", on_escape="repair"
    )

    def narrowed(offer: Offer) -> Offer:
        method = scenario.line.stages[offer.stage].method(offer.method.name)
        # More looks may need more testers, and so more than Max investment allows.
        looks_need_money = method.inspection_time and scenario.limits.max_investment is not None
        repeats = offer.repeats if looks_need_money else offer.repeats[-1:]
        return replace(offer, method=method, repeats=repeats)

    return Options.offering(scenario, [*map(narrowed, options.offers)], options.required)


def _best_quality(method: Method) -> Method:
    if method.sample_size is not None:  # its rejects decide which lots are sorted
        return method
    return replace(method, false_reject_rate=0, on_reject=method.handlings[-1])
