import numpy as np
import pandas as pd
import pytest
from feature_parts import town

from gridbend import InputError, read_network

tables = pytest.importorskip("tables")


class Touch:
    """Unpickling this makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_code_in_an_attribute_is_refused_and_not_run(tmp_path):
    town(2).export_to_hdf5(path := tmp_path / "n.h5")
    with tables.open_file(path, "a") as file:
        file.root._f_setattr("remark", Touch(tmp_path / "ran"))  # read as the file is opened
    with pytest.raises(InputError, match=r"n\.h5: reading it would run Python code .*open"):
        read_network(path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.filterwarnings("ignore::pandas.errors.PerformanceWarning")
def test_the_pickle_of_the_metadata_is_read_without_being_run(tmp_path):
    n = town(2)
    n.c.generators.static["licensed"] = pd.Timestamp("2020-05-01", tz="UTC")
    n.export_to_hdf5(path := tmp_path / "n.h5")
    pd.Series(np.array(['{"year": 2030}', Touch(tmp_path / "ran")])).to_hdf(path, key="meta")
    read = read_network(path)
    assert read.meta == {"year": 2030}
    assert list(read.c.generators.static.licensed) == list(n.c.generators.static.licensed)
    assert not (tmp_path / "ran").exists()
