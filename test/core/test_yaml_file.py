import pytest

from sb60_core.errors import InputError
from sb60_core.settings import load_settings
from sb60_core.yaml_file import read_yaml

BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12)
)
ALIAS_LADDER = "a0: &a0 [x]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}]\n" for i in range(1, 99))


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "a.yaml").write_text(text, encoding)
        return tmp_path / "a.yaml"

    return save


def test_scalars_keep_their_spelling_and_read_as_decimal(saved):
    file = read_yaml(saved("a: 010\nb: no\nc: 1e8\nd: 1,5\ne: 1,500\nf: 1:30\ng: '7'\n7: ~\n"))
    numbers = {"a": 10, "b": False, "c": 1e8, "d": 1.5}
    assert file.data == numbers | {"e": "1,500", "f": "1:30", "g": "7", "7": None}
    assert (file.text("a"), file.text("b")) == ("010", "no")


def test_a_place_is_the_line_of_the_deepest_key_found(saved):
    file = read_yaml(saved("# title\na:\n  - 1\n  - b: 2\n    c: 3\n"))
    assert [file.line("a"), file.line("a", 1, "c"), file.line("a", 0, "missing")] == [2, 5, 3]
    assert file.place("a").endswith("a.yaml, line 2")


def test_anchors_and_merges_work_and_own_keys_win(saved):
    file = read_yaml(saved("a: &a {x: 1, y: 2}\nb: {y: 3, <<: *a}\nc: *a\n"))
    assert (file.data["b"], file.data["c"]) == ({"x": 1, "y": 3}, {"x": 1, "y": 2})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a: 1\nb: 2\nA: 3\n", "line 3: 'A' is already given on line 1"),
        ("a: 1\n---\nb: 2\n", "line 3: a second document"),
        ("a: [1, 2\nb: 3\n", "line 2: not valid YAML.*starts on line 1"),
        ("a:\n  b: 1\nc:\n\td: 2\n", "line 4: .*tabs and spaces are mixed"),
        ("a: !!python/name:os.getcwd ''\n", "tag .* is not supported"),
        ("a: &a [*a]\n", "names no anchor"),
        ("[1, 2]: 3\n", "plain text"),
        ("a: {<<: 3}\n", "takes a mapping"),
        pytest.param("[" * 40 + "]" * 40, "deeper than the limit", id="deep"),
        pytest.param("[" * 100_000, "deeper than the limit|nesting depth", id="very deep"),
        pytest.param(ALIAS_LADDER, "deeper than the limit", id="deep by aliases"),
        pytest.param(BOMB, "line 6: over the limit of 300,000 values", id="alias bomb"),
        pytest.param("#" * 4_000_001, "over the limit of 4 MB", id="large"),
    ],
)
def test_faults_are_named_with_their_line(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_yaml(saved(text))


def test_a_parameter_file_from_windows_gives_the_same_settings(saved):
    clean = load_settings(file=saved("barrier: 'off'\nsafety:\n  standoff: 0.003\n"))
    typed = "---\r\nBarrier: off\r\nSAFETY:\r\n\tstandoff: 0,003\r\n---\r\n"
    assert load_settings(file=saved(typed, "utf-16")) == clean != load_settings()
