"""Reading a series of abundance estimates."""

import numpy as np
import pytest

from estimate import InputError, fit, read_series


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "series.csv").write_text(text)
        return read_series(tmp_path / "series.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "year,estimate,se\n2001,200,10\n2003,250,25",
        "Year,N,SE\n2003,250,25\n2002,,\n2001,200,10",
        "Yr;N.hat;CV\n2001;200,0;0,05\n2003;250;0,1",
        "year,n,Abundance,Std. Error,cv\n2001,31,200,10,9\n2003,40,250,25,9",
        "year,group,mean,sd,median\n2001,male,9,0,9\n2001,all,200,10,1\n2003,all,250,25,1",
        "year,mean,sd,status\n2000,7,,confounded\n2001,200,10,\n2003,250,25,",
    ],
)
def test_columns_are_known_by_the_names_that_people_give_them(read, text):
    series = read(text)

    assert series.years.tolist() == [2001, 2003]
    assert series.estimate.tolist() == [200, 250]
    assert series.se.tolist() == [10, 25]


def test_errors_are_optional_and_other_columns_stay(read):
    series = read("year,N,deaths,by\n2002,210,4,Ann\n2001,200,3,Bo", needs_se=False)

    assert np.isnan(series.se).all()
    assert series.others.to_dict("list") == {"deaths": [3, 4], "by": ["Bo", "Ann"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,N,SE\n2001,200,10\n2001,210,10", "line 3: 2001 is also in line 2"),
        ("year,N,SE\n2001,200,10\n2002,0,10", "line 3: column 'n' holds '0' for 2002.* above 0"),
        ("year,N,SE\n2001,200,0", "line 2: column 'se' holds '0' for 2001.* above 0"),
        ("year,N,SE\n2001,200,", "line 2: column 'se' is blank for 2001"),
        ("year,N,SE\n2001,200,10\n2002,c. 210,10", "'c. 210' in line 3"),
        ("year,N,SE\n2001,950,80\n2002,1.020,80", "'1.020' for 2002.* may mark thousands"),
        ("year,N,SE\n2001,1.100,80\n2002,1.020,80", "dwarfs the estimate"),
        ("year,N\n2001,200", "no standard errors"),
        ("year,N,CV\n2001,200,5.3", "look like percentages"),
        ("year,N,mean,SE\n2001,200,3,10", "'n' and 'mean' could both be meant"),
        ("year,group,N,SE\n2001,east,200,10\n2001,west,90,10", "none called 'all'"),
        ("year,calves\n2001,20", "needs a column 'year' and one of estimates"),
    ],
)
def test_bad_table_is_refused_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_simulated_truth_has_no_error(tmp_path):
    with pytest.raises(InputError, match="holds no abundance"):
        read_series(tmp_path)
    (tmp_path / "truth.csv").write_text("year,abundance,females\n2001,200,90\n2002,210,99")

    assert read_series(tmp_path).se.tolist() == [0, 0]


def test_fit_without_abundance_is_refused(small_catalog):
    with pytest.raises(InputError, match="cjs estimates no abundance"):
        read_series(fit(small_catalog, "cjs", method="mle"))
