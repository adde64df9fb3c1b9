import pytest

from vivarium_blame import limits
from vivarium_blame.errors import BlameError
from vivarium_blame.io.yaml_file import read_yaml


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "model.yaml"
    path.write_bytes(text.encode(encoding))
    return read_yaml(path)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(tmp_path, encoding):
    assert read(tmp_path, "name: Côte\r\nrate: 0.5\r\n", encoding) == {"name": "Côte", "rate": 0.5}


def test_exponents_are_numbers_unless_quoted(tmp_path):
    values = read(tmp_path, "a: [1e-3, 1.5E3, -.5e1, '1e3', 1e3x, 01, 1_000]")["a"]
    assert values == [0.001, 1500.0, -5.0, "1e3", "1e3x", 1, 1000]


def test_commas_need_no_spaces(tmp_path):
    assert read(tmp_path, "a: {b: 1,2: 3,c: [100,200,0]}")["a"] == {"b": 1, 2: 3, "c": [100, 200, 0]}


def test_a_merged_key_may_be_overridden(tmp_path):
    assert read(tmp_path, "a: &a {x: 1, y: 2}\nb: {<<: *a, x: 3}")["b"] == {"x": 3, "y": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a:\n  b: 1\n  c: 2\n  b: 3\n", "line 4: 'b' is already given on line 2"),
        ("a:\n  - {b: 1, 'b': 2}\n", "'b' is already given"),
        ("a:\n\tb: 1\n", "line 2.*spaces, not tabs"),
        ("a: [1, 2\nb: 3\n", "line 1.*brackets close"),
        ("a: 1\n  b: 2\n", "line 2.*indentation"),
        ('a: "C:\\Users\\x"\n', "single quotes"),
        ("a: 1\n---\nb: 2\n", "second '---'"),
        ("a: *b\n", "line 1"),
        ("a: !!python/name:len ''\n", "plain numbers"),
        ("a: 010\n", "means 8"),
        ("a: {size: 100,000, b: 1}\n", "splits 100,000 at its comma. Write 100000"),
        ("a: {cost: 1,500,000}\n", "Write 1500000"),
        ("a: {scale: 0,8}\n", "Write 0.8"),
        ("a: [1,000, 2]\n", "Write 1000"),
        ("a: 1:30\n", "means 90"),
        ("a: 2011-13-01\n", "not a valid timestamp"),
        ("a:\n\xa0\xa0b: 1\n", r"line 2.*U\+00A0"),
        ("a: 1\nb: \x07\n", r"line 2.*U\+0007"),
        ("? [a]\n: 1\n", "plain name"),
        ("", "no settings"),
        ("- a\n", "no settings"),
        ("a: &a [*a]\n", "its own anchor"),
        ("a: " + "[" * 10_000, "levels"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(BlameError, match=f"model.yaml.*{message}|{message}.*model.yaml"):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "line", ["k{0}: &k{0} [*k{1}, *k{1}, *k{1}]", "k{0}: &k{0} {{<<: [*k{1}, *k{1}, *k{1}]}}"]
)
def test_aliases_that_expand_without_bound(tmp_path, line):
    lines = ["k0: &k0 {a: 1}", *(line.format(level, level - 1) for level in range(1, 40))]
    with pytest.raises(BlameError, match="expands past the limit"):
        read(tmp_path, "\n".join(lines))


def test_oversize_and_missing_files(tmp_path):
    with pytest.raises(BlameError, match=r"bytes in .* past the limit"):
        read(tmp_path, "#" * (limits.YAML_BYTES + 1))
    with pytest.raises(BlameError, match="does not exist"):
        read_yaml(tmp_path / "other.yaml")
