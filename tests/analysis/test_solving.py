import subprocess
from dataclasses import replace

import pytest

import batchsolver
from batchsolver import processes
from batchsolver.analysis import solve
from batchsolver.analysis.solve import solve_study
from batchsolver.analysis.study import Study
from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.plan import Station
from batchsolver.search.registry import SEARCHES
from batchsolver.search.run import TIME_LIMIT, Budget, OutOfTimeError, Run
from batchsolver.search.settings import Settings
from tests.lines import bits, board_scenario, paper_scenario, with_stages
from tests.waiting import wait_until


def solved(*scenarios, **settings):
    return solve_study(Study(scenarios=scenarios, settings=Settings(**settings)))


def priced(scenario, **economics):
    return replace(scenario, economics=replace(scenario.economics, **economics))


def test_all_three_searches_run_by_default_and_agree_on_the_papers_line():
    result = solved(paper_scenario())
    (base,) = result.scenarios
    assert (base.status, bits(base.scenario, base.best.plan)) == ("optimal", "101000")
    assert {solver: base.gap(solver) for solver in base.solvers} == {"exact": 0, "ga": 0, "sa": 0}
    assert (base.current, base.shortfall, result.messages) == (None, None, ())


@pytest.mark.parametrize(
    ("ppm", "solvers", "status"),
    [(None, ["ga", "sa"], "feasible"), (1, ["ga", "sa"], "unknown"), (1, ["exact"], "infeasible")],
)
def test_only_the_exact_search_proves(ppm, solvers, status):
    result = solved(paper_scenario(max_outgoing_ppm=ppm), solvers=solvers)
    assert result.scenarios[0].status == status


def test_running_out_of_time_is_a_warning_and_no_proof():
    result = solved(paper_scenario(), solvers=["exact"], time_limit=1e-9)
    assert result.scenarios[0].status == "unknown"
    assert result.messages[0].code == "search-time-limit"


@pytest.mark.parametrize("claim", ["optimal", "infeasible", "a bound"])
def test_a_proof_that_another_search_refutes_is_dropped(claim, monkeypatch):
    def wrong(scenario, settings, budget):
        poor = evaluate(scenario, [])
        return {
            "optimal": Run(outcome=poor, seconds=0, stopped="proven optimal", proven=True),
            "infeasible": Run(outcome=None, seconds=0, stopped="proven infeasible", proven=True),
            "a bound": Run(outcome=poor, seconds=0, stopped=TIME_LIMIT, bound=poor.cost - 1),
        }[claim]

    monkeypatch.setitem(SEARCHES, "exact", SEARCHES["exact"]._replace(run=wrong))
    result = solve_study(Study(scenarios=[paper_scenario()]), explain=True)
    (base,) = result.scenarios
    assert not result.insights.exact
    assert (base.status, base.bound, base.shortfall) == ("feasible", None, None)
    assert bits(base.scenario, base.best.plan) == "101000"
    assert result.messages[0].code == "proof-refuted"


def test_the_bound_is_the_best_cost_or_the_floor_of_a_search_cut_short(monkeypatch):
    (proven,) = solved(board_scenario()).scenarios
    assert proven.bound == proven.best.cost == pytest.approx(-54.3646400369)
    assert solved(board_scenario(), solvers=["ga"]).scenarios[0].bound is None
    cut_short = Run(outcome=None, seconds=0, stopped=TIME_LIMIT, bound=-55)
    monkeypatch.setitem(SEARCHES, "exact", SEARCHES["exact"]._replace(run=lambda *_: cut_short))
    (base,) = solved(board_scenario()).scenarios
    assert (base.status, base.bound, base.best) == ("feasible", -55, proven.best)


def test_scrapping_at_a_loss_points_to_the_good_basis_once_for_all_scenarios():
    losing = [replace(priced(paper_scenario(), price=5), name=f"Low {i}") for i in range(5)]
    per_good_unit = replace(priced(losing[0], basis="good"), name="Good")
    (warning,) = solved(paper_scenario(), *losing, per_good_unit, solvers=["exact"]).messages
    assert warning.code == "gains-by-scrapping"
    assert warning.fields["scenarios"] == [scenario.name for scenario in losing]
    assert warning.text.startswith('Scenarios "Low 0", "Low 1", "Low 2" and 2 more: ')


def test_scrapping_is_no_gain_with_no_price_or_where_it_is_compulsory():
    losing = priced(paper_scenario(), price=5)
    compulsory = with_stages(losing, lambda stage: replace(stage, inspect="always"))
    for scenario in (priced(losing, price=0), compulsory):
        result = solved(scenario, solvers=["exact"])
        assert (bool(result.scenarios[0].best.plan), result.messages) == (True, ())


def test_a_scenario_with_no_plan_says_what_would_do():
    tight = replace(paper_scenario(max_stations=1, min_outgoing_quality=0.998), name="Tight")
    result = solved(paper_scenario(), tight, solvers=["exact"])
    (warning,) = result.messages
    assert (warning.code, warning.fields["scenarios"]) == ("infeasible", ["Tight"])
    assert warning.text.endswith(result.scenarios[1].shortfall.reason)


def with_current(scenario, repeats, **method):
    def change(stage):
        methods = [replace(stage.methods[0], **method)]
        return replace(stage, current=repeats.get(stage.name), methods=methods)

    return with_stages(scenario, change)


def test_todays_plan_is_costed_though_it_breaks_the_limits():
    scenario = with_current(paper_scenario(max_stations=1), {"Stage 2": 3, "Stage 6": 1})
    current = solved(scenario, solvers=["exact"]).scenarios[0].current
    assert bits(scenario, current.plan) == "030001"
    assert current.broken_limits == ("stations", "repeats")


def test_inspecting_nowhere_today_is_a_plan_too():
    scenario = with_current(paper_scenario(), {"Stage 1": 0})
    assert solved(scenario, solvers=["exact"]).scenarios[0].current == evaluate(scenario, [])


def test_todays_stations_get_the_handling_that_is_cheapest_together():
    scenario = with_current(
        paper_scenario(max_stations=1),
        {"Stage 1": 2, "Stage 6": 1},
        on_reject="best",
        rework_cost=90,
    )
    handlings = [(a, b) for a in ("scrap", "rework") for b in ("scrap", "rework")]
    outcomes = [
        evaluate(
            scenario,
            [
                Station(stage="Stage 1", repeats=2, on_reject=a),
                Station(stage="Stage 6", on_reject=b),
            ],
        )
        for a, b in handlings
    ]
    current = solved(scenario, solvers=["exact"]).scenarios[0].current
    assert current == min(outcomes, key=lambda outcome: outcome.cost)
    assert [station.on_reject for station in current.plan] == ["scrap", "rework"]


def test_todays_handling_is_chosen_whatever_the_defects_own_limits():
    scenario = with_stages(
        board_scenario(),
        lambda stage: replace(stage, methods=[replace(m, on_reject="best") for m in stage.methods]),
    )
    defects = [replace(defect, max_outgoing_ppm=1) for defect in scenario.line.defects]
    scenario = replace(scenario, line=replace(scenario.line, defects=defects))
    current = solved(scenario, solvers=["exact"]).scenarios[0].current
    assert current.broken_limits == ("defects",)
    assert [station.on_reject for station in current.plan] == ["rework"] * 5


def test_today_s_plan_wins_a_tie():
    # A free look that rejects nothing changes no cost, so nobody gains by stopping it.
    idle = {"inspection_cost": 0, "false_reject_rate": 0, "escape_rate": 1}
    (base,) = solved(with_current(paper_scenario(), {"Stage 2": 1}, **idle)).scenarios
    assert (base.status, base.best, base.solvers["exact"].outcome.plan) == (
        "optimal",
        base.current,
        (),
    )


def test_today_s_plan_is_no_candidate_if_it_breaks_a_limit():
    scenario = with_current(paper_scenario(max_stations=1), {"Stage 1": 1, "Stage 3": 1})
    (base,) = solved(scenario, solvers=["exact"]).scenarios
    assert (base.status, base.best.stations) == ("optimal", 1)
    assert base.current.cost < base.best.cost


def test_today_s_plan_refutes_a_proof_that_it_beats(monkeypatch):
    wrong = Run(outcome=None, seconds=0, stopped="proven infeasible", proven=True)
    monkeypatch.setitem(SEARCHES, "exact", SEARCHES["exact"]._replace(run=lambda *_: wrong))
    result = solved(with_current(paper_scenario(), {"Stage 1": 1}), solvers=["exact"])
    (base,) = result.scenarios
    assert (base.status, base.best, base.shortfall) == ("feasible", base.current, None)
    assert result.messages[0].code == "proof-refuted"


@pytest.mark.parametrize(
    ("error", "code"), [(OutOfTimeError, "today-cut-short"), (UncostableError, "today-uncostable")]
)
def test_a_plan_of_today_that_was_not_costed_gets_the_true_reason(error, code, monkeypatch):
    def fail(scenario, budget):
        raise error

    monkeypatch.setattr(solve, "current_outcome", fail)
    (warning,) = solved(with_current(paper_scenario(), {"Stage 1": 1}), solvers=["exact"]).messages
    assert warning.code == code
    assert ("Current" in warning.text) == (error is UncostableError)


def prices(count):
    base = with_current(paper_scenario(), {"Stage 1": 1})
    return [replace(priced(base, price=200 + 20 * i), name=f"Price {i}") for i in range(count)]


def test_the_exact_search_of_every_scenario_comes_before_any_other_work():
    told = []
    solve_study(Study(scenarios=prices(2)), explain=True, progress=told.append)
    assert told[:3] == ["Price 0: exact", "Price 1: exact", "explaining the plan"]


def test_a_deadline_cuts_an_endless_search_and_keeps_the_proofs(monkeypatch):
    deadline, search = Budget(1000), SEARCHES["ga"].run

    def nearly_over(scenario, settings, budget):
        assert budget.seconds <= 1000
        vars(deadline)["started"] -= 1000
        return search(scenario, settings, Budget(0.01))

    monkeypatch.setitem(SEARCHES, "ga", SEARCHES["ga"]._replace(run=nearly_over))
    settings = Settings(ga_generations=10**9, time_limit=1e6)
    result = solve_study(Study(scenarios=prices(2), settings=settings), deadline=deadline)
    assert [(s.status, list(s.solvers)) for s in result.scenarios] == [
        ("optimal", ["exact", "ga"]),
        ("optimal", ["exact"]),
    ]
    assert result.scenarios[0].solvers["ga"].stopped == "the job's time ran out"
    both = ["Price 0", "Price 1"]
    cut = {"unsolved": [], "searches": {"ga": both, "sa": both}, "analyses": False, "proven": True}
    assert result.messages[0].fields == cut


def test_past_the_deadline_the_base_still_gets_its_plan_and_the_rest_is_named():
    result = solve_study(Study(scenarios=prices(3)), explain=True, deadline=Budget(0))
    assert [s.status for s in result.scenarios] == ["optimal", "unknown", "unknown"]
    assert result.scenarios[0].current
    assert result.insights.dropped
    [warning] = result.messages
    assert (warning.fields["unsolved"], warning.fields["proven"]) == (["Price 1", "Price 2"], False)


def test_analyses_that_the_deadline_cuts_are_named(monkeypatch):
    monkeypatch.setattr(solve, "LAST_CHANCE_SECONDS", 1e-9)
    deadline = Budget(1000)

    def run_out(words):
        vars(deadline)["started"] -= 1000 * (words == "explaining the plan")

    study = Study(scenarios=prices(1), settings=Settings(solvers=["exact"]))
    [warning] = solve_study(study, explain=True, deadline=deadline, progress=run_out).messages
    assert (warning.code, warning.fields["analyses"]) == ("job-deadline", True)


def timeless(result):
    return [
        replace(s, solvers={k: (r.outcome, r.evaluations, r.stopped) for k, r in s.solvers.items()})
        for s in result.scenarios
    ]


def test_two_cores_give_the_results_of_one(monkeypatch):
    tight = replace(paper_scenario(max_stations=1, min_outgoing_quality=0.998), name="Tight")
    study = Study(scenarios=[*prices(2), tight, replace(board_scenario(), name="Board")])
    alone = solve_study(study)
    finish, finished = processes.ProcessPool._store_result, []
    monkeypatch.setattr(processes, "ALONE_SECONDS", 0)
    monkeypatch.setattr(
        processes.ProcessPool, "_store_result", lambda *args: finished.append(finish(*args))
    )

    def leave_the_rest_to_the_helper(words):
        wait_until(lambda: len(finished) == (3 if words.endswith("exact") else 7))

    together = solve_study(study, cores=lambda: 2, progress=leave_the_rest_to_the_helper)
    assert timeless(together) == timeless(alone)
    assert together.messages == alone.messages


def test_the_python_solve_starts_no_process_unless_asked(monkeypatch):
    started = []
    monkeypatch.setattr(processes, "ALONE_SECONDS", 0)
    monkeypatch.setattr(subprocess, "Popen", lambda *words, **options: started.append(words))
    batchsolver.solve(Study(scenarios=prices(3)))
    assert not started
