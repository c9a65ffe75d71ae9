"""Other columns, handed back beside the sample."""

import io

import numpy as np
import pytest

from genfam.errors import DataError
from genfam.files import read_table


def table(text, **options):
    return read_table(io.StringIO(text), **options)


def test_kept_columns_follow_the_rows_that_remain():
    text = "time,age,arm\n1,50,a\n\n# note\nNA,51,b\n3,52,c\n4,,none\n5,54, NA\n"
    found = table(text, keep=["age", "arm"], skip=6, drop_missing=True)
    assert found.sample.time.tolist() == [1, 4, 5]
    np.testing.assert_array_equal(found.kept["age"], [50, np.nan, 54])
    assert found.kept["arm"].tolist() == ["a", "none", None]
    assert "also read 'age' and 'arm'" in found.describe()
    assert "ignored" not in found.describe()


def test_kept_columns_take_no_role_and_raise_no_doubt():
    found = table("time,weight,status\n1,70,0\n2,82,1\n3,64,1\n", keep=["weight", 3])
    assert found.sample.is_complete
    assert found.warnings == ()
    assert found.kept["weight"].tolist() == [70, 82, 64]
    assert found.kept[3].tolist() == [0, 1, 1]


def test_a_row_that_gives_two_observations_gives_its_value_to_both():
    text = "time,failed,left,lot\n1,2,1,a\n2,3,0,b\n"
    found = table(text, weight="failed", withdrawals="left", keep="lot")
    assert found.kept["lot"].tolist() == ["a", "a", "b"]


def test_the_times_settle_the_decimal_mark():
    assert table("time;dose\n1,5;1,250\n2,5;2\n", keep="dose").kept["dose"].tolist() == [1.25, 2]


def test_a_long_plain_file_stays_aligned():
    text = "time,twice\n" + "".join(f"{i},{2 * i}\n" for i in range(1, 3000))
    found = table(text, keep="twice")
    np.testing.assert_array_equal(found.kept["twice"], 2 * found.sample.time)


def test_an_unknown_column_is_refused():
    with pytest.raises(DataError, match=r"no column 'agee'.*'age'"):
        table("time,age\n1,2\n", keep="agee")
