import csv
import hashlib
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

from gridbend._util.errors import InputError
from gridbend.study import cases
from gridbend.study.retrieve import find, read_manifest

RESOURCES = Path(__file__).resolve().parents[2] / "resources"
HEADER = "path,sha256,url\n"
ROW = f"source/a.csv,{'0' * 64},http://127.0.0.1/a.csv\n"


@pytest.fixture(scope="module")
def entries():
    return read_manifest(RESOURCES / "manifest.csv")


def test_the_manifest_lists_exactly_what_the_cases_download(entries):
    modules = pkgutil.iter_modules(cases.__path__, f"{cases.__name__}.")
    needed = {path for m in modules for path in getattr(import_module(m.name), "DOWNLOADS", ())}
    # The real networks are for the benchmark and the tutorial.
    assert {path for path in entries if not path.startswith("real-networks/")} == needed


def test_each_url_is_pinned_to_a_commit(entries):
    loose = [e.url for e in entries.values() if not re.match("https://.*/[0-9a-f]{40}/", e.url)]
    assert not loose


def test_each_source_has_its_credit_and_terms(entries):
    with (RESOURCES / "sources.csv").open(encoding="utf-8") as file:
        credited = {row["source"] for row in csv.DictReader(file) if row["credit"] and row["terms"]}
    assert credited == {path.split("/")[0] for path in entries}


def test_the_hashes_are_those_of_the_mirror(entries, mirror):
    for path, sha256, _ in entries.values():
        assert hashlib.sha256((mirror / path).read_bytes()).hexdigest() == sha256, path


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must start with the line path,sha256,url"),
        (HEADER + "source/a.csv\n", "line 2: a row needs"),
        (HEADER + ROW + "\n" + ROW, "line 4: source/a.csv is listed twice"),
        (HEADER + "../" + ROW, "outside the downloads folder"),
        (HEADER + ROW.replace("00,", ","), "not 64 lower-case"),
    ],
)
def test_a_faulty_manifest_is_refused(tmp_path, text, message):
    (tmp_path / "manifest.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_manifest(tmp_path / "manifest.csv")


def test_an_unlisted_file_is_refused(entries):
    with pytest.raises(InputError, match=r"pv2011\.csv is not in the manifest.*pv2010\.csv"):
        find(entries, "nem-traces-2010/data/pv2011.csv")
