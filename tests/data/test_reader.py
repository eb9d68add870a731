"""Tables as people save them give the clean table's values, or a message that names the flag."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rands_fast as rf

NAMES, VALUES = ("Zürich", "b"), np.array([[1.5, 20.25], [-3.0, 1234.5], [7.25, 0.5], [2.0, 4.0]])
CLEAN = "Zürich,b\n1.5,20.25\n-3,1234.5\n7.25,0.5\n2,4\n"
LINES = CLEAN.splitlines()
LONG = [(name, j + 1, VALUES[j, c]) for j in range(4) for c, name in enumerate(NAMES)]


def lines(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


SAME = {
    "bom and crlf": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": CLEAN.replace("\n", "\r"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", "   "),
    "padded and quoted": CLEAN.replace(",", " , ").replace("1234.5", '"1,234.5"').replace("-", "−"),
    "title": "Run of 3 May\n\n" + CLEAN,
    "title with padding": "Results,\n,\n" + CLEAN + ",\n\n",
    "comment": "# made by a script, v2\n" + CLEAN,
    "empty rows and trailing commas": CLEAN.replace("\n", ",\n\n"),
    "a column of remarks": lines([(LINES[0], "note"), *((line, "as run") for line in LINES[1:])]),
    "long with unlike accents": lines([("system", "rep", "y"), *LONG]).replace("ü", "u\u0308", 1),
    "repeated header": "\n".join(LINES[:3] + LINES[:1] + LINES[3:]),
    "pandas index": lines([("", LINES[0]), *enumerate(LINES[1:])]),
    "r row names": lines([(LINES[0],), *((f'"{j}"', line) for j, line in enumerate(LINES[1:], 1))]),
    "replication column": lines([("Rep #", LINES[0]), *enumerate(LINES[1:], 101)]),
    "replication column last": lines([(LINES[0], "seed"), *((line, 7 * j) for j, line in enumerate(LINES[1:]))]),
    "long": lines([("System", "replication", "cost"), *LONG]),
    "long without header": lines(LONG),
    "long without replications": lines([("y", "ward"), *((value, name) for name, _, value in LONG)]),
    "long with an index": lines([("", "design", "rep", "value"), *((n, *row) for n, row in enumerate(LONG))]),
}


def read(tmp_path, content, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return rf.read_replications(path, **options)


def assert_clean(table, names=NAMES, values=VALUES):
    assert table.systems == names
    np.testing.assert_array_equal(table.values, values)


@pytest.mark.parametrize("variant", SAME)
def test_variants_of_the_clean_file(tmp_path, variant):
    assert_clean(read(tmp_path, SAME[variant]))


def test_no_header(tmp_path):
    assert_clean(read(tmp_path, "\n".join(LINES[1:])), ("1", "2"))


def test_missing_cells_keep_their_rows_and_are_counted(tmp_path):
    table = read(tmp_path, "a,b,c\n1,,3\n4,NA,6\n7,8,9\n5,1\n")
    assert_clean(table, ("a", "b", "c"), [[1, np.nan, 3], [4, np.nan, 6], [7, 8, 9], [5, 1, np.nan]])
    assert table.summary.startswith("Read 3 systems with 2 to 4 replications each; 3 empty cells skipped")
    assert "Only the 2" in rf.screen({"a": [1, np.nan, 3], "b": [1, 2, 4]}, paired=True).notes[0]


def test_a_long_table_is_paired_by_its_replication_column(tmp_path):
    assert_clean(read(tmp_path, "system,rep,y\na,1,5\na,2,6\nb,2,8\nb,1,7\n"), ("a", "b"), [[5, 7], [6, 8]])


@pytest.mark.parametrize(
    ("content", "flag", "options", "names", "first_row"),
    [
        ("a;b\n1,234;2,500\n3,100;4,000\n", "--decimal", {"decimal": ","}, ("a", "b"), [1.234, 2.5]),
        ("1,2,3\n5,1,8\n4,4,9\n", "--header", {"header": True}, ("1", "2", "3"), [5, 1, 8]),
        ("base,10,20\n5,1,8\n4,4,9\n", "--header", {"header": True}, ("base", "10", "20"), [5, 1, 8]),
        ("1,5,8\n2,4,9\n3,3,3\n4,0,1\n", "--index", {"index": True}, ("1", "2"), [5, 8]),
        ("a,5,8,1\nb,4,9,2\n", "--layout rows", {"layout": "rows"}, ("a", "b"), [5, 4]),
        (
            "system,cost,wait\na,1,5\na,2.5,6\nb,4,7\nb,3,9\n",
            "--value-column",
            {"value_column": "wait"},
            ("a", "b"),
            [5, 7],
        ),
        ("1,.5\n1,.7\n1,.2\n2,.9\n2,.1\n2,.3\n", "--system-column 1", {"system_column": "1"}, ("1", "2"), [0.5, 0.9]),
        ("\x81a,b\n1,2\n5,3\n".encode("latin-1"), "--encoding", {"encoding": "cp850"}, ("üa", "b"), [1, 2]),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(tmp_path, content, flag, options, names, first_row):
    with pytest.raises(rf.InputError, match=flag):
        read(tmp_path, content)
    table = read(tmp_path, content, **options)
    assert (table.systems, table.values[0].tolist()) == (names, first_row)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n", "no replications"),
        ("a\n1\n5\n", "at least 2 systems"),
        ("a,a\n1,2\n5,4\n", "both called 'a'"),
        ("a,b\n1,2\n5,oops\n7,8\n", "line 3, column 'b': 'oops' is not a finite number"),
        ("a,b\n1,2\n5,inf\n7,8\n", "line 3"),
        ("a,b\n1,2\n5,4,5\n", "line 3 has a value in column 3"),
        ("a;b\n1,5;2.5\n3;4\n", "both decimal points"),
        ('{"a": [1, 2], "b": [3, 4]}', "is JSON, which is not read; save the table as CSV"),
        ('[{"a": 1, "b": 3},\n {"a": 2, "b": 4}]', "is JSON"),
        ("system,rep,y\na,1,5\na,1,6\nb,1,7\n", "lines 2 and 3 are both replication 1"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 100)), "not a text file"),
        ("system,y\né,1\n".encode() + b"\xe9,2\n", "only in part UTF-8"),
        (b"PK\x03\x04 broken", "as an xlsx workbook"),
    ],
)
def test_refused(tmp_path, content, message):
    with pytest.raises(rf.InputError, match=message):
        read(tmp_path, content)


def test_xlsx(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "table.xlsx"
    for row in [["Results"], [], [None, *NAMES], *([None, a, str(b)] for a, b in VALUES.tolist())]:
        book.active.append(row)
    book.create_sheet("notes")["A1"] = "none"
    book.save(path)
    assert_clean(rf.read_replications(path))
    book["notes"].append([1, "=A2+1"])
    book["notes"].append([5, 2])
    book.save(path)
    with pytest.raises(rf.InputError, match="--sheet"):
        rf.read_replications(path)
    with pytest.raises(rf.InputError, match="A2"):
        rf.read_replications(path, sheet="notes", header=False)
    assert_clean(rf.read_replications(path, sheet="Sheet"))


def test_tables_in_memory():
    frame = pd.DataFrame(VALUES, columns=NAMES)
    for data in (
        frame,
        frame.to_dict("list"),
        frame.rename_axis("rep").reset_index(),
        pd.DataFrame(LONG, columns=["system", "rep", "y"]),
    ):
        assert_clean(rf.read_replications(data))
    assert_clean(rf.read_replications(VALUES.tolist()), ("0", "1"))
    assert_clean(rf.read_replications(pd.DataFrame(VALUES)), ("0", "1"))


@given(
    st.integers(0, 2**32),
    st.sampled_from([",", ";", "\t"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.booleans(),
    st.booleans(),
)
@settings(max_examples=60)
def test_what_pandas_writes_is_read_back(tmp_path_factory, seed, delimiter, encoding, header, index):
    rng, path = np.random.default_rng(seed), tmp_path_factory.mktemp("tables") / "t.csv"
    values = rng.normal(size=rng.integers(4, 9, 2)) * 10.0 ** rng.integers(-8, 9)
    values[1:, 1:][rng.random(values[1:, 1:].shape) < 0.15] = np.nan
    frame = pd.DataFrame(values).add_prefix("s; ")
    frame.to_csv(
        path,
        sep=delimiter,
        decimal="," if delimiter == ";" else ".",
        encoding=encoding,
        header=header,
        index=index and header,
    )
    np.testing.assert_array_equal(rf.read_replications(path).values, values)


RUN = 1_000_000  # a pattern that backtracks would take hours over so many
LONG_RUNS = {
    "spaces": CLEAN.replace(",", " ").replace("-3 ", "-3" + " " * RUN),
    "returns": CLEAN.replace("\n-3", "\r" * RUN + "-3"),
}


@pytest.mark.parametrize("kind", LONG_RUNS)
def test_a_long_run_of_one_character_is_read_past(tmp_path, kind):
    assert_clean(read(tmp_path, LONG_RUNS[kind]))


def test_a_long_run_of_digits_that_is_no_number_is_refused(tmp_path):
    with pytest.raises(rf.InputError, match=r"line 3, column 'b'.*not a finite number"):
        read(tmp_path, CLEAN.replace("1234.5", "1" * RUN + "x"))
