"""The scripts in tests/reference give the values that are kept there."""

import oracle
import pytest
from reference import confirm_best_fits, make_tails

TAILS = oracle.reference("tails")


@pytest.mark.slow
@pytest.mark.parametrize("row", TAILS[4::40])
def test_the_tails_can_be_made_again(row):
    assert make_tails.recomputed(row) == row | {
        name: pytest.approx(row[name], rel=1e-15, abs=1e-15) for name in make_tails.NAMES
    }


@pytest.mark.parametrize("generator", oracle.GENERATORS)
@pytest.mark.parametrize("baseline", oracle.BASELINES)
def test_the_forms_for_deep_tails_are_the_textbook_s(generator, baseline):
    formulas = oracle.BASELINES[baseline], oracle.GENERATORS[generator]
    values = [0.35 + 0.08 * i for i in range(sum(f.__code__.co_argcount - 1 for f in formulas))]
    at = f"{generator}({baseline})", values, 0.8
    assert make_tails.from_pairs(*at) == pytest.approx(make_tails.from_textbook(*at), rel=1e-15)


@pytest.mark.slow
@pytest.mark.parametrize("row", oracle.reference("best_fits")[::24])
def test_the_best_fits_are_reached_at_their_values(row):
    assert confirm_best_fits.loglik(row) == pytest.approx(
        row["loglik"], abs=confirm_best_fits.LAST_PLACE
    )
