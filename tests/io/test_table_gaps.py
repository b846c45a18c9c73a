"""Tables whose rows or columns may not be what their reader takes them for."""

import pytest

import geopy as gp
from geopy.io.tables import parse_table


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n,\n3,4\n", "line 2 of a.csv has only empty cells"),
        (",a,b\n0,.5,.6\n1,.7,.8\n2,.1,.2\n", "first column of a.csv counts 0, 1, 2"),
    ],
)
def test_a_doubtful_table_gets_a_warning(text, message):
    with pytest.warns(gp.GeopyWarning, match=message):
        parse_table(text, "a.csv")


@pytest.mark.parametrize("text", ["NA,1\n2,3\n", "#N/A\n2\n3\n"])
def test_a_missing_value_in_the_first_row_is_no_header(text):
    with pytest.raises(gp.InputError, match="line 1"):
        parse_table(text, "a.csv")
