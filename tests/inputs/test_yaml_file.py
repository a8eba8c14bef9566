import unicodedata

import pytest

from gridbend._util.errors import InputError
from gridbend.inputs import yaml_file
from gridbend.inputs.yaml_file import read_yaml

TEXT = "name: Zürich\nnodes:\n  - gap: 1e-3\n    relax: TRUE\n"


@pytest.fixture
def read(tmp_path):
    def save_and_read(content):
        path = tmp_path / "tree.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_yaml(path)

    return save_and_read


@pytest.mark.parametrize(
    "content",
    [
        *map(TEXT.encode, ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        unicodedata.normalize("NFD", TEXT),
        f"---\n{TEXT}---\n",
    ],
)
def test_any_way_of_saving_gives_the_same_values(read, content):
    assert read(content) == {"name": "Zürich", "nodes": [{"gap": 0.001, "relax": True}]}


def test_names_stay_text(read):
    names = ["NO", "NA", "on", "0012", "101_1", "=", "12:30", "2030-01-31"]
    assert read("".join(f"- {name}\n" for name in names)) == names


def test_a_merged_key_may_be_overridden(read):
    assert read("a: &a {x: 1, y: 2}\nb: {<<: *a, x: 3}")["b"] == {"x": 3, "y": 2}


def test_nesting_up_to_the_limit_is_read(read):
    text = "[" * yaml_file.MAX_DEPTH + "]" * yaml_file.MAX_DEPTH
    assert str(read(text)) == text


def chained(count, form):
    return "a0: &a0 x\n" + "".join(
        f"a{at + 1}: &a{at + 1} {form.replace('@', f'*a{at}')}\n" for at in range(count)
    )


REFUSALS = {
    "is empty": "# nothing\n",
    "line 3: the key 'a' is already on line 1": "a: 1\nb: 2\na: 3\n",
    "line 2: a tab in the indentation": "a:\n\tb: 1\n",
    "line 2: a non-breaking": "a:\n\xa0\xa0b: 1\n",
    "line 1: a backslash inside double quotes": 'a: "C:\\Users\\me"\n',
    "flow sequence from line 1": "a: [1, 2\nb",
    "line 1: a Markdown code fence": f"```yaml\n{TEXT}```\n",
    "2 documents": "a: 1\n---\nb: 2\n",
    "line 1: could not determine a constructor": "a: !!python/name:os.getcwd\n",
    "not valid YAML": "a: !!int ''\n",
    "the alias .a has no complete": "a: &a [*a]\n",
    "line 1: nested deeper than the limit of 200": "[" * 100_000,
    "line 201: nested deeper": chained(300, "[@]"),
    "over the limit of 1,000,000 values": chained(30, "[@, @, @]"),
    "bytes is over the limit": b"#" * (yaml_file.MAX_BYTES + 1),
    "not UTF-8, UTF-16 or Windows-1252": "a: 駅。".encode("cp932"),
    "is damaged": TEXT.encode("utf-16")[:-1],
    "line 1: the control character": b"PK\x03\x04",
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_the_file_and_the_cause(read, message):
    with pytest.raises(InputError, match=rf"tree\.yaml.*{message}"):
        read(REFUSALS[message])


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_yaml(tmp_path / "absent.yaml")
    with pytest.raises(InputError, match="not a file"):
        read_yaml(tmp_path)
