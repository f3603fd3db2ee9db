"""A slice of the torture catalogue for each solver. `benchmarks.torture` runs the rest."""

from collections import Counter
from functools import cache

import pytest

from support.torture.catalogue import draw
from support.torture.contenders import CONTENDERS
from support.torture.judge import RIGHT, UNSETTLED, WRONG_PLAN, WRONG_STATUS, judge
from support.torture.references import INFEASIBLE, agreed_cost

pytestmark = pytest.mark.filterwarnings("ignore:::qpsolvers")
# Each of these once got a wrong answer, or none.
HARD = (73, 96, 113, 175, 188, 255, 291, 344, 534, 713, 963, 1132, 4830, 10769)


@cache
def case_and_best(seed):
    case = draw(seed)
    return case, agreed_cost(case.plain, case.start)


@pytest.mark.slow
@pytest.mark.xdist_group("torture")
@pytest.mark.parametrize("name", CONTENDERS)
def test_no_status_and_no_plan_is_wrong(name):
    verdicts = {}
    for seed in range(28) if name == "nonlinear" else (*range(70), *HARD):
        case, best = case_and_best(seed)
        if solution := CONTENDERS[name](case):
            verdicts[seed] = judge(case, solution, best)
            assert solution.status.name != "SOLVED" or name == "dense" or solution.residuals
    assert {seed: verdict for seed, verdict in verdicts.items() if verdict != RIGHT} == {}
    assert len(verdicts) >= 8


@pytest.mark.slow
def test_the_slice_has_both_outcomes():
    kinds = Counter(case_and_best(seed)[1] == INFEASIBLE for seed in (*range(70), *HARD))
    assert min(kinds[True], kinds[False]) >= 8


@pytest.mark.slow
def test_the_judge_sees_a_wrong_plan_and_a_wrong_status():
    case, best = case_and_best(73)
    good = CONTENDERS["auto"](case)

    def changed(**fields):
        return type(good).quickly(**vars(good) | fields)

    assert judge(case, changed(inputs=1.01 * good.inputs), best) == WRONG_PLAN
    assert judge(case, good, 0.999 * best) == WRONG_PLAN
    assert judge(case, changed(status=type(good.status).INFEASIBLE), best) == WRONG_STATUS
    assert judge(case, changed(status=type(good.status).TIME_LIMIT), best) == UNSETTLED
