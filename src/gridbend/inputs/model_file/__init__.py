"""Reads MPS and LP files.

HiGHS parses them, but would take a word for zero or skip a section that it does not know, and its
releases differ in that. So the text is first held to the format's grammar.
"""

import gzip
import shutil
import zlib
from pathlib import Path
from tempfile import TemporaryDirectory

from gridbend._util.errors import InputError, within
from gridbend.inputs.model_file.lp import read_lp
from gridbend.inputs.model_file.mps import read_mps
from gridbend.inputs.text_file import read_text
from gridbend.problem.linear_model import LinearModel

_READERS = {"mps": read_mps, "lp": read_lp}
_MOST_BYTES = 2**40  # the memory is the limit


def is_model_file(path: Path) -> bool:
    return _format(path) in _READERS


def read_model_file(path: Path) -> LinearModel:
    if not is_model_file(path):
        raise InputError(
            f"{path}: a model's file ends in .mps, .lp, .mps.gz or .lp.gz; "
            "for a network, call gridbend.read_network first"
        )
    is_packed = path.suffix.lower() == ".gz" and path.is_file()
    text = _unpacked(path) if is_packed else read_text(path, _MOST_BYTES)
    with within(path):
        parsed, sense = _READERS[_format(path)](text)
    del text
    return LinearModel.named(parsed.program, parsed.columns, parsed.rows, sense, parsed.constant)


def _format(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix[1:]


def _unpacked(path: Path) -> str:
    with TemporaryDirectory(prefix="gridbend-") as folder:
        plain = Path(folder, path.stem)
        try:
            with gzip.open(path) as source, plain.open("wb") as target:
                shutil.copyfileobj(source, target)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: cannot be unpacked as gzip: {error}") from None
        with within(path):
            return read_text(plain, _MOST_BYTES)
