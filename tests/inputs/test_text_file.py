import gzip

import pytest

from gridbend import InputError
from gridbend.inputs import text_file
from gridbend.inputs.text_file import read_text

# Short files on which a statistical guess at the encoding goes wrong.
WESTERN = ["Zürich", "Köln", "Ñu", "é", "€", "Väärä", "Straße", "±5 µ", "Guë Düvä-Toçsôsä"]
FORMS = ["name\n{}\n", ",{}\n0,1.5\n", "a: {}\n", "name: {}\nnodes:\n  - gap: 1e-3\n"]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
def test_a_short_file_with_one_accented_name_is_read(tmp_path, caplog, encoding):
    names = WESTERN if encoding == "cp1252" else [*WESTERN, "Москва", "東京都", "Łódź"]
    for text in (form.format(name) for form in FORMS for name in names):
        (tmp_path / "file").write_bytes(text.encode(encoding))
        assert read_text(tmp_path / "file", 1000) == text
    assert bool(caplog.text) == (encoding == "cp1252")


def test_a_packed_file_is_refused_by_its_unpacked_size(tmp_path, monkeypatch):
    (file := tmp_path / "file.gz").write_bytes(gzip.compress(b"a" * 1000))
    monkeypatch.setattr(text_file, "available_memory", lambda: 4000)
    assert read_text(file, 1000) == "a" * 1000
    with pytest.raises(InputError, match="1,000 bytes is over the limit of 999"):
        read_text(file, 999)
    monkeypatch.setattr(text_file, "available_memory", lambda: 3999)
    with pytest.raises(InputError, match="of memory"):
        read_text(file)


def test_another_code_page_is_pointed_out_by_a_name_that_it_garbles(tmp_path, caplog):
    (tmp_path / "file").write_bytes("name\nPlzeň\n".encode("cp1250"))
    read_text(tmp_path / "file", 1000)
    assert "If 'Plzeò' is misspelt, save the file as UTF-8" in caplog.text
