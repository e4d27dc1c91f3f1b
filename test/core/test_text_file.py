import codecs

import pytest

from sb60_core.errors import InputError
from sb60_core.text_file import parse_number, read_text

TEXT = "id,type\nÄ1,sohle\n"


@pytest.mark.parametrize(
    "raw",
    [
        TEXT.encode("utf-8-sig"),
        codecs.BOM_UTF8 + TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.replace("\n", "\r\n").encode() + b"\x1a",
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("Ä", "A\u0308").encode(),
    ],
)
def test_unicode_is_read_without_a_note(tmp_path, raw):
    (tmp_path / "a").write_bytes(raw)
    file = read_text(tmp_path / "a", 1000)
    assert (file.text, file.notes) == (TEXT, ())


def test_a_code_page_is_assumed_aloud_and_spares_the_utf8_around_it(tmp_path):
    (tmp_path / "a").write_bytes("Tür\n".encode() + "Ä – 1".encode("cp1252"))
    file = read_text(tmp_path / "a", 1000)
    assert file.text == "Tür\nÄ – 1"
    assert "not UTF-8 (line 2)" in file.notes[0]


def test_xml_declares_its_own_code_page(tmp_path):
    text = '<?xml version="1.0" encoding="windows-1251"?><a>шпур</a>'
    (tmp_path / "a").write_bytes(text.encode("cp1251"))
    assert read_text(tmp_path / "a", 1000).text == text


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b"x" * 1001, "over the limit"),
        (b"PK\x03\x04...", "workbook"),
        (b"first line\nsecond\x01line", "line 2: this is not text"),
        (TEXT.encode("utf-16")[:-1], "damaged"),
        (b'<?xml version="1.0" encoding="martian"?>\xff', "unknown encoding"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, raw, cause):
    (tmp_path / "a").write_bytes(raw)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a", 1000)


def test_a_folder_or_a_missing_file_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "missing"):
        with pytest.raises(InputError, match="cannot be read"):
            read_text(path, 1000)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        (" 2.5 ", 2.5),
        ("2,500", 2.5),
        ("−2,5", -2.5),
        ("+.5", 0.5),
        ("1E-3", 0.001),
        ("1,5E+00", 1.5),
        ("010", 10),
        ("－３．０", -3),
        ("6,772,629.65", 6772629.65),
        ("6.772.629,65", 6772629.65),
        ("1 234,5", 1234.5),
        *((text, None) for text in ["", "nan", "inf", "1e999", "1_0", "1,2,3", "1.2.3", "0x10"]),
    ],
)
def test_numbers_as_people_type_them(text, number):
    assert parse_number(text) == number
