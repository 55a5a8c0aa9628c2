"""Bench and panel files that are not Unicode are read rightly or refused."""

import pytest

from harness.cli import main
from harness.errors import InputError
from harness.specs.library import find_panel
from harness.tomlfile import read_toml

WESTERN = [
    "500 µs at 25 °C ±2 %",
    "Banc d'essai n°2, à côté de l'entrée, créé l'été",
    "Prüfstand Süd, Größe 14, Überspannung, Ø 5 mm²",
    "Estação de medição nº 3, ESTAÇÃO, ¿Año?",
    "Mätbänk på Åland, pääte, København",
    "« Écran » – “José’s” bench… 5 €, Intel®",  # noqa: RUF001
]
OTHERS = {
    "cp1251": ["Стенд 1", "Lab Юг", "3,3 В", "10 мс"],  # noqa: RUF001
    "gbk": ["测试台", "A线", "Lab北", "板 2", "机A", "系统", "測試"],
    "shift_jis": ["テスト", "試験台", "表"],
    "big5": ["測試台"],
    "euc_kr": ["시험대"],
    "cp1250": ["Łódź", "Příliš žluťoučký"],
    "cp1253": ["Πάγκος"],
    "koi8_r": ["Стенд"],
}


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        (tmp_path / "bench.toml").write_bytes(content)
        return read_toml(tmp_path / "bench.toml")

    return read_content


@pytest.mark.parametrize("name", WESTERN)
def test_western_text_opens(read, name):
    assert read(f'name = "{name}"'.encode("cp1252")) == {"name": name}


@pytest.mark.parametrize(("encoding", "name"), [(each, name) for each in OTHERS for name in OTHERS[each]])
def test_other_code_pages_are_refused_by_line(read, encoding, name):
    text = f'format = 1\r\nnote = """# a\r\nb"""\r\nname = "#1 {name}"\r\n'
    with pytest.raises(InputError, match=r"bench\.toml: line 4: .*save the file as UTF-8"):
        read(text.encode(encoding))
    for unicode in ("utf-8", "utf-8-sig", "utf-16"):
        assert read(text.encode(unicode))["name"] == f"#1 {name}"


@pytest.mark.parametrize("name", ["±5 μs", "°µ", "Phương", "дв", "été", "απλό", "İş"])
def test_utf_8_that_is_also_valid_gbk_opens(read, name):
    assert read(f'name = "{name}"'.encode()) == {"name": name}


def test_comments_may_be_in_any_code_page_and_then_letters_are_not_taken_for_western(read):
    assert read('# Стенд "1\nt = "5 µs"  # время'.encode("cp1251")) == {"t": "5 µs"}
    with pytest.raises(InputError, match="line 2"):
        read('# Стенд\nname = "A и B"'.encode("cp1251"))


@pytest.mark.parametrize("start", [b"", b"\xef\xbb\xbf"])
def test_utf_8_with_a_line_from_another_editor(read, start):
    with pytest.raises(InputError, match=r"line [12]: "):
        read(start + 'a = "é"\n'.encode() + 'b = "é"\n'.encode("cp1252"))


def test_a_new_panel_does_not_copy_garbled_comments(tmp_path):
    (tmp_path / "OLD.toml").write_bytes(
        "# Панель\n".encode("cp1251") + find_panel("B156HW01").path.read_text().encode("ascii", "ignore")
    )
    assert main(["panel", "new", "NEW", "--from=OLD", f"--panel-dir={tmp_path}"]) == 0
    assert (tmp_path / "NEW.toml").read_text().isascii()
