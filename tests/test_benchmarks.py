"""The benchmark harness fails when it should."""

import pytest

import escalera
from benchmarks import compare, study
from benchmarks.generators import Ladder
from benchmarks.shapes import SHAPES

GOOD = {"case": "c", "objective": "bid", "method": "highs", "status": "optimal", "cost": 9.0, "bound": 9.0}
GOOD |= {"shortfall_mw": 0.0, "blocks": 400, "seconds": 1.0}


@pytest.mark.parametrize("shape", SHAPES)
def test_a_ladder_is_valid_and_depends_only_on_its_seed(shape, tmp_path):
    folders = [Ladder(shape, 20, seed=seed).write(tmp_path / str(index)) for index, seed in enumerate((1, 1, 2))]
    first, again, other = ((folder / "offers.csv").read_text() for folder in folders)
    assert first == again != other
    assert escalera.validate(escalera.load_case(folders[0])).valid


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"cost": 9.5, "bound": 9.5}, "costs 9.5"),
        ({"status": "time-out", "bound": 8.0}, "is time-out"),
        ({"blocks": 600}, "grew from 400 to 600"),
        ({"case": "other"}, "is missing"),
    ],
)
def test_a_regression_is_named(change, fault):
    (reported,) = compare.regressions([GOOD], [GOOD | change])
    assert fault in reported


def test_time_counts_only_on_request():
    slow = [GOOD | {"seconds": 3.0}]
    assert not list(compare.regressions([GOOD], slow))
    assert list(compare.regressions([GOOD], slow, slowdown=2))


def test_two_methods_that_disagree_are_caught_with_no_baseline():
    (reported,) = compare.contradictions([GOOD, GOOD | {"method": "cpsat", "cost": 8.0, "bound": 8.0}])
    assert "above the 8.0 of cpsat" in reported


def test_with_only_divisible_blocks_the_procedure_loses_nothing():
    days = [study.measure_day(Ladder("lumpy", 30, seed=seed, whole_share=0)) for seed in range(3)]
    assert [(row["optimal"], row["worst"]) for row in study.summary(days)] == [(3, 0), (3, 0)]
