"""A model's file is read as it is meant, or is refused with its fault."""

import gzip
import random

import numpy as np
import pytest

from gridbend import InputError
from gridbend.inputs.model_file import lp, read_model_file, shapes

MPS = """NAME small
OBJSENSE
    MAX
ROWS
 N obj
 L c1
 G c2
COLUMNS
 x obj 1 c1 2
 x c2 1
 y obj 2 c1 1
RHS
 rhs c1 10 c2 1
 rhs obj -5
RANGES
 set c2 2
BOUNDS
 UP b x 4
ENDATA
"""
LP = """max
 obj: x + 2 y + 5
st
 c1: 2 x + y <= 10
 c2: 1 <= x <= 3
bounds
 x <= 4
end
"""
FIXED = """NAME          WITH SPACES
OBJSENSE
    MAX
ROWS
 N  THE COST
 L  ROW 1
 G  ROW 2
COLUMNS
    MY X      THE COST            1.   ROW 1               2.
    MY X      ROW 2               1.
    MY Y      THE COST            2.   ROW 1               1.
RHS
              ROW 1              10.   ROW 2               1.
              THE COST           -5.
RANGES
    SET 1     ROW 2               2.
BOUNDS
 UP           MY X                4.
ENDATA
"""
SENSE = "OBJSENSE\n    MAX\n"


def read(tmp_path, suffix, content):
    (file := tmp_path / f"model.{suffix}").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    return read_model_file(file)


@pytest.mark.parametrize(
    ("suffix", "content"),
    [
        ("mps", MPS),
        ("MPS", FIXED),
        ("mps.GZ", gzip.compress(MPS.encode())),
        ("mps", "\ufeff" + MPS.replace("\n", " \r\n").replace(" ", "\t")),
        ("mps", MPS.replace(SENSE, "OBJSENSE MAXIMIZE\n* NaN, in a comment\n\n")),
        ("mps", "*SENSE:Maximize\n" + MPS.replace(SENSE, "")),
        ("mps", MPS.replace(" L c1", " N spare\n L c1").replace("RHS\n", "RHS\n rhs spare 9\n")),
        ("mps", MPS.replace("ENDATA", " UP other x 1\n UP other y 1\nSOS\nENDATA")),
        ("mps", MPS.replace("c2 1\n y", "c2 1D0\n y").replace("c1 1\n", "c1 1\n y c2 1e-13\n")),
        ("lp", LP),
        ("lp", LP.replace("x", "inflow").replace("mainflow", "max")),
        ("lp", LP.replace("\n", "\r\n").encode("utf-16")),
        ("lp", "\\ a comment\n" + LP.replace("max", "MAXIMISE").replace("st", "Subject To")),
        ("lp", LP.replace("2 y + 5", "3y + 5 - y").replace("2 x + y <=", "2e0 x\n+ y\n<=")),
        ("lp", LP.replace("1 <= x <= 3", "3 >= x >= 1").replace("end", "bin\ngen\nsemi\nEnd")),
        *(("lp", LP.replace("y", name)) for name in ("inflow", "nantes", "gen", "y(1,Łódź)")),
    ],
)
def test_each_spelling_gives_the_same_model(tmp_path, suffix, content):
    model = read(tmp_path, suffix, content)
    program = model.program
    assert (model.sense, model.constant, *program.cost) == (-1, 5, 1, 2)
    assert program.matrix.toarray().tolist() == [[2, 1], [1, 0]]
    assert [*program.row_lower, *program.row_upper] == [-np.inf, 1, 10, 3]
    assert [*program.lower, *program.upper, *program.integer] == [0, 0, 4, np.inf, False, False]
    assert all(name.isprintable() for name in model.columns.items[0])


@pytest.mark.parametrize(
    ("suffix", "old", "new", "words"),
    [
        ("mps", "c1 2", "c1 NaN", "line 9: NaN"),
        ("mps", "c1 2", "c1 2,5", "line 9: this is no line of COLUMNS"),
        ("mps", "c1 10", "c1 1O", "line 13"),
        ("mps", "x 4", "x four", "line 18"),
        ("mps", "obj 1", "obj inf", "'x': the cost is not a finite"),
        ("mps", "MAX", "MOST", "line 3"),
        ("mps", "x c2 1", "x c3 1", "'c3' that ROWS lacks"),
        ("mps", "x c2 1", "x c1 1", "'c1' twice"),
        ("mps", "10 c2", "10 c9", "c9"),
        ("mps", " G c2", " G c2\n L c1", "same name"),
        ("mps", "RHS\n", " x c2 7\nRHS\n", "same name"),
        ("mps", "b x 4", "b z 4", "COLUMNS lacks 'z'"),
        ("mps", "b x 4", "b x 4\n UP b x 3", "two values for 'x'"),
        ("mps", "ROWS\n", "OBJNAME\n c1\nROWS\n", "OBJNAME"),
        ("mps", "UP b", "SC b", "semi-continuous"),
        ("mps", "ENDATA", "SOS\n S1 SOS s 1\n x 1\n y 2\nENDATA", "special ordered"),
        ("mps", " x obj", " S1 s 'MARKER' 'SOSORG'\n x obj", "special ordered"),
        ("mps", "ENDATA", "INDICATORS\n IF c1 y 1\nENDATA", "indicator"),
        ("mps", "ENDATA", "QCMATRIX c1\n x x 1\nENDATA", "quadratic constraints"),
        ("mps", "ENDATA", "QSECTION c1\n x x 1\nENDATA", "Quadratic rows"),
        ("mps", "ENDATA", "ENDATA\nQUADOBJ\n x x 1\nENDATA", "goes on"),
        ("mps", "COLUMNS", "LAZYCONS\n L c3\nCOLUMNS", "lazy"),
        ("mps", MPS, "Not found", "line 1: an MPS file starts"),
        ("mps", MPS, "ROWS\n N obj\nCOLUMNS\nENDATA", "no variables"),
        ("mps", MPS, FIXED.replace("10.", "1O."), "line 13"),
        ("lp", "2 x", "nan x", "line 4: NaN"),
        ("lp", "+ 5", "+ NaN", "line 2: NaN"),
        ("lp", "2 x", "2,5 x", "line 4"),
        ("lp", "2 x + y", "2 x y", "line 4"),
        ("lp", "+ y <=", "+ y + 1 <=", "line 4"),
        ("lp", "<= 10", "<= 10 x", "line 4"),
        ("lp", "+ y <= 10", "+ 1e+5 y " * 5000, "line 5"),
        ("lp", "1 <= x <= 3", "1 <= x >= 3", "line 5"),
        ("lp", "c1:", "c2:", "two constraints"),
        ("lp", "bounds", "bouds", "line 7"),
        ("lp", "max", "most", "minimize or maximize"),
        ("lp", "bounds", "end\nbounds", "goes on"),
        ("lp", "c1: 2 x", "c1: y = 1 -> 2 x", "indicator"),
        ("lp", "c1: 2 x", "c1: [ x^2 ] + 2 x", "quadratic constraints"),
        ("lp", "+ y <=", "+ [ x * y ] <=", "quadratic constraints"),
        ("lp", "end", "sos\n s: S1:: x:1 y:2\nend", "special ordered"),
        ("lp", "end", "semi-continuous\n x\nend", "semi-continuous"),
        ("lp", "x <= 4", "bin <= 4\ngeneral\n bin", "rename the variable"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named(tmp_path, suffix, old, new, words):
    text = {"mps": MPS, "lp": LP}[suffix]
    assert old in text
    with pytest.raises(InputError, match=words):
        read(tmp_path, suffix, text.replace(old, new, 1)).problem()


@pytest.mark.parametrize("seed", range(4))
def test_checking_each_shape_once_is_checking_every_statement(tmp_path, monkeypatch, seed):
    def outcome(words):
        try:
            model = read(tmp_path, "lp", f"min\n obj: x1\nst\n{''.join(words)}\nend\n")
        except InputError as error:
            return str(error)
        own = model.program
        arrays = own.matrix.toarray(), own.row_lower, own.row_upper, own.lower, own.upper
        return model.columns.items, [each.tolist() for each in arrays]

    rng, kinds = random.Random(seed), set()
    monkeypatch.setattr(shapes, "_STRETCH", 20)
    rows = "".join(f"c{at}: {at} x{at}\n+ 2 y\n<= {at}\n" for at in range(1, 7))
    bounds = "".join(f"0 <= x{at} <= {at}\n" for at in range(1, 7))
    for _ in range(40):
        words = f"{rows}bounds\n{bounds}".replace("\n", "|\n|").replace(" ", "| |").split("|")
        words[rng.randrange(len(words))] = rng.choice(["", "\n", "1 <= y", "inflow", "2,5", "="])
        with monkeypatch.context() as plain:
            plain.setattr(lp, "_is_plain", lambda *_: False)
            expected = outcome(words)
        assert outcome(words) == expected
        kinds.add(type(expected))
    assert kinds == {str, tuple}


def test_an_integers_bound_may_be_a_fraction(tmp_path):
    program = read(tmp_path, "mps", MPS.replace("UP b x 4", "UI b x 4.5")).program
    assert (program.integer[0], program.upper[0]) == (True, 4.5)


@pytest.mark.parametrize(
    ("suffix", "content"),
    [("mps", MPS.strip()), ("lp", LP.strip()), ("lp.gz", gzip.compress(LP.encode()))],
)
def test_a_file_that_is_cut_anywhere_is_refused(tmp_path, suffix, content):
    for length in range(len(content)):
        with pytest.raises(InputError, match=rf"model\.{suffix}"):
            read(tmp_path, suffix, content[:length])
