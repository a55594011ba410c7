import numpy as np
import pandas as pd
import pytest

from fastbreak.core.errors import InputError
from fastbreak.models.breakaway import OPTIMIZE
from fastbreak.request.case_table import read_cases
from fastbreak.request.cases import case_parameters, with_cases

CLEAN = "name,beta,crash_rate\nZoë,0.25,2\nAnna,0.5,1.5\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", others=None, ignore=()):
        (tmp_path / "cases.csv").write_bytes(text.encode(encoding))
        return case_parameters(OPTIMIZE, read_cases(OPTIMIZE, tmp_path / "cases.csv"), others or {}, ignore)

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        (CLEAN.replace("name,beta,crash_rate", " Name , BETA ,Crash Rate"), "utf-8"),
        (CLEAN.replace("beta,crash_rate", "β,CrashRate"), "utf-8"),
        (CLEAN.replace("\n", "\n,,\n\n"), "utf-8"),
        ("Riders,,\nEnergy\n\n" + CLEAN, "utf-8"),
    ],
)
def test_a_spreadsheets_file_reads_as_a_clean_one(read, text, encoding):
    cases = read(text, encoding)
    assert {name: each.values.tolist() for name, each in cases.items()} == {
        "beta": [0.25, 0.5],
        "crash_rate": [2, 1.5],
    }
    assert cases["beta"]["case"].values.tolist() == ["Zoë", "Anna"]


def test_other_text_is_kept_as_labels(read):
    beta = read("id,Team Name,beta,notes\n3,A,0.1,\n7,A,0.1,\n")["beta"]
    assert {name: each.values.tolist() for name, each in beta.coords.items()} == {
        "case": [3, 7],
        "team_name": ["A", "A"],
    }


def test_ignored_columns_are_not_read(read):
    assert list(read("beta,mu,Bib No\n0.1,oops,11\n", ignore=["mu", "Bib No"])) == ["beta"]
    with pytest.raises(InputError, match="did you mean 'bib_no'"):
        read("beta,Bib No\n0.1,11\n", ignore=["bib_n"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("beta,mu\n0.1,1\n\n1.5,1\n7,1\n", r"row 4, column 'beta': beta is 1.5, but must be a number from 0"),
        ("beta,Position\n0.1,1\n0.2,2.5\n", "row 3, column 'Position': position is 2.5"),
        ("position\n5\n80\n", "row 3, column 'position': position is 80, but must be at most riders"),
        ("position,riders\n80,90\n11,10\n", "row 3, column 'position'.* which is 10"),
        ("beta,mu\n0.1,1\n0.2,\n", "row 3, column 'mu': the cell is empty"),
        ("beta,mu\n0.1,fast\n", "row 2, column 'mu': 'fast' is not a number"),
        ("beta,enrgy\n0.1,1\n", "column 'enrgy'.*did you mean 'energy'"),
        ("enrgy\n1\n", "did you mean 'energy'"),
        ("beta,Energy budget\n0.1,1\n", "did you mean 'energy'"),
        ("beta,budget\n0.1,1\n", "'budget' holds numbers, but names no parameter"),
        ("beta,course\n0.1,alps.gpx\n", "column 'course': a case cannot set this"),
        ("beta,β\n0.1,0.2\n", "both give beta"),
        ("name,beta\nA,0.1\nA,0.2\n", "row 3, column 'name': 'A' is in row 2 too"),
        ("name,beta\nA,0.1\n,0.2\n", "row 3, column 'name': the cell is empty"),
        ("beta,rider_mass\n0.1,60 kg\n0.1,90 kg\n", "'rider_mass'.*did you mean 'rider_mass_kg'"),
        ("beta,rider_mass\n0.1,60kg\n0.1,?\n0.1,?\n", "did you mean 'rider_mass_kg'"),
        ("beta,Fatigue\n0.1,1:30\n", "did you mean 'fatigue_s'"),
        ("beta,Weight\n0.1,132 lb\n", "'Weight' holds numbers"),
        ("rider_mass_kg\n132 lb\n", "'132 lb' is not a number"),
        ("fatigue_s\n20 ms\n", "'20 ms' is not a number"),
        ("a,b\n1,2\n", "no row names a parameter"),
    ],
)
def test_what_is_wrong_is_named_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_column_is_bounded_by_the_rest_of_the_request(read):
    assert read("position\n80\n", others={"riders": 100.0})["position"].item() == 80
    with pytest.raises(InputError, match=r"row 2.*which is 50"):
        read("position\n80\n", others={"riders": [100, 50]})


def test_a_cell_may_carry_its_parameters_own_unit(read):
    cases = read("rider;Rider mass (kg);rider_cda;class\nAnna;60 kg;0,3 m²;1st\nBo;90,5KG;0,25;2nd\n")
    assert cases["rider_mass_kg"].values.tolist() == [60, 90.5]
    assert cases["rider_cda"].values.tolist() == [0.3, 0.25]
    assert cases["rider_cda"]["class"].values.tolist() == ["1st", "2nd"]


@pytest.mark.parametrize(
    "text",
    [
        "name,energy\nA,1\nB,2\nTotal,3\n",
        "name,energy\nA,1\nB,2\nGrand total:,3\nAverage,1.5\n",
        "team,name,energy\nX,A,1\nX,B,2\nTOTAL,,3\n",
        "name,energy\nA,1\n\nSubtotal,1\nB,2\n",
        "energy,mu\n1,0\n2,0\nSumme,0\n",
    ],
)
def test_a_total_is_no_case(read, text):
    with pytest.warns(UserWarning, match=r"row 4(, 5)?: this total"):
        assert read(text)["energy"].values.tolist() == [1, 2]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("last", ["Total,C,3", "X,Average,3"])
def test_a_team_named_total_and_an_average_rider_are_cases(read, last):
    assert read(f"team,name,energy\nX,A,1\n{last}\n")["energy"].values.tolist() == [1, 3]


def test_labels_that_would_fill_the_memory_are_refused(read):
    with pytest.raises(InputError, match=r"row 3, column 'note': the label has 20,000 characters.* 16,655"):
        read("energy,note\n1,a\n1," + "x" * 20_000 + "\n" + "1,a\n" * 3_000)


def test_a_dataframe_gives_the_same_cases_as_its_file_to_the_last_bit(tmp_path):
    frame = pd.DataFrame(
        {"Name": ["A", "B"], "Team": ["x", None], "Energy": [1 / 3, 1.234], "mu": [0, 1e-20]}
    )
    frame.to_csv(tmp_path / "cases.csv", index=False)
    for each in (frame, frame.set_index("Name"), frame.set_index("Name").rename_axis(None)):
        cases = with_cases(OPTIMIZE, each, {"beta": 0.2})
        assert cases["energy"].identical(with_cases(OPTIMIZE, tmp_path / "cases.csv", {})["energy"])
        np.testing.assert_array_equal([cases["energy"], cases["mu"]], frame[["Energy", "mu"]].T)


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        (pd.DataFrame({"energy": [1, None]}), "row 1, column 'energy': the cell is empty"),
        (pd.DataFrame({"energy": [True]}), "'True' is not a number"),
        (pd.DataFrame({"beta": [0.1]}), "beta is a column .* and is given on its own too"),
        (pd.DataFrame({"energy": []}), "is empty"),
        (pd.DataFrame([[1, 2]], columns=["mu", "MU"]), "repeats the heading"),
        (pd.DataFrame([[1, 2]]), "no column that names a parameter"),
        ({"energy": [1]}, "must be a DataFrame"),
    ],
)
def test_a_bad_dataframe_is_refused(cases, message):
    with pytest.raises(InputError, match=message):
        with_cases(OPTIMIZE, cases, {"beta": 0.2})
