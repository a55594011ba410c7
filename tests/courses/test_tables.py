import numpy as np
import pytest

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.csv_reader import plain_name, read_table
from fastbreak.inputs.text.decoding import read_bytes

CLEAN = "name,beta,max_power\nAnaïs,0.25,1200.5\nZoë,0.5,3\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "cases.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, is_header=lambda names: "beta" in names, expected="beta")

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN + "\x1a",
        "name;beta;max_power\nAnaïs;0,25;1.200,5\nZoë;0,5;3\n",
        "sep=;\nname;beta;max_power\nAnaïs;0.25;1'200.5\nZoë;0.5;3\n",
        "name\tbeta\tmax_power\nAnaïs\t0,25\t1\u00a0200,5\nZoë\t,5\t3\n",
        'name,beta,max_power\nAnaïs,"0,25","1200,5"\nZoë,"0,5",3\n',
        'name,beta,max_power\nAnaïs,25%,"1,200.50"\nZoë,5E-1,+3\n',
        " Name , BETA ,Max Power\n Anaïs , 0.25 , 1200.5\nZoë,0.5,3",
        "Beta,,\nOur cases; by rider,,\n,,\n" + CLEAN + ",,\n\n",
        ",name,,beta,max-power,\n,Anaïs,,0.25,1200.5,\n,,,,,\n,Zoë,,0.5,3,\n",
        ",name,beta,max_power\n0,Anaïs,0.25,1200.5\n1,Zoë,0.5,3\n",
        CLEAN.replace("Zoë", "name,beta,max_power\nZoë"),
    ],
)
def test_files_as_spreadsheets_save_them_read_as_the_clean_one(read, content):
    table = read(content)
    assert table.names == ["name", "beta", "max_power"]
    assert table.text("name") == ["Anaïs", "Zoë"]
    assert table.numbers("beta").tolist() == [0.25, 0.5]
    assert table.numbers("max_power").tolist() == [1200.5, 3]


def test_text_in_a_guessed_code_page_comes_with_a_warning(read):
    table = read(CLEAN.encode("cp1252"))
    assert table.numbers("beta").tolist() == [0.25, 0.5]
    with pytest.warns(UserWarning, match="row 2, column 'name'.*cp1252"):
        assert table.text("name") == ["Anaïs", "Zoë"]


@pytest.mark.parametrize(
    ("content", "values"),
    [
        ("beta\n1.234\n", [1.234]),
        ("beta\n0,5\n1,25\n", [0.5, 1.25]),
        ("beta;mu\n1,234;1\n", [1.234]),
        ("beta;mu\n1.234;0,5\n", [1234]),
        ("beta\tmu\n1,234\t0.5\n", [1234]),
        ("beta\tmu\n1,234\t1\n0,5\t1\n", [1.234, 0.5]),
        ("beta,mu\n−2,1\n", [-2]),
        ('beta,note\n1,"two\nlines"\n', [1]),
    ],
)
def test_the_rest_of_the_file_settles_the_decimal_mark(read, content, values):
    assert read(content).numbers("beta").tolist() == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("beta;mu\n1.234;1\n", "row 2, column 'beta': '1.234' may be 1.234 or 1234"),
        ('mu,Beta\n\n1,"1,234"\n', "row 3, column 'Beta': '1,234' may be"),
        ("beta;mu\n0,5;1\n0.5;1\n", "row 3, column 'beta'.*another decimal mark.*row 2"),
        ("beta,mu\n0,5,1\n", "row 2, column 3.*beyond the header"),
        ("beta,mu\nhigh,1\n", "row 2, column 'beta': 'high' is not a number"),
        ("beta,mu\n1e999,1\n", "not a number"),
        ("beta,mu\n1_0,1\n", "not a number"),
        ("beta,mu\n,1\n", "row 2, column 'beta': the cell is empty"),
        ("beta,Beta \n1,1\n", "column 2.*repeats"),
        ("beta,,mu\n1,7,1\n", "column 2.*no heading"),
        ('beta,note\n1,"open\n2,b\n', "row 2: a quotation mark"),
        ("beta,mu\n", "no rows below"),
        ("1,2\n3,4\n", "no row names beta"),
        ("\n", "is empty"),
        (b"PK\x03\x04beta", "save the sheet as CSV"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).numbers("beta")


def test_missing_cells_are_nan_on_request(read):
    values = read("mu,beta\n1,\n2,#N/A\n3\n4,0.5\n").numbers("beta", allow_missing=True)
    np.testing.assert_array_equal(values, [np.nan, np.nan, np.nan, 0.5])


def test_plain_names_drop_case_accents_and_punctuation():
    assert plain_name(" Höhe  (m) ") == "hohe_m"


def test_a_missing_or_oversized_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_bytes(tmp_path / "absent.csv", 10)
    with pytest.raises(InputError, match="no file can have that name"):
        read_bytes("a\0b.csv", 10)
    (tmp_path / "big.csv").write_bytes(b"1" * 11)
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(tmp_path / "big.csv", 10)
