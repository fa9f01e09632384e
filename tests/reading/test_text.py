import subprocess
import sys

import pytest

from archie_bayes.common.errors import InputError
from archie_bayes.reading import files
from archie_bayes.reading.files import read_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_are_detected(write, encoding):
    assert read_text(write("name = 'Brønn'\r\nx = 1\r", encoding=encoding))[0] == (
        "name = 'Brønn'\nx = 1\n"
    )


def test_cyrillic_is_detected_and_other_code_pages_can_be_named(write):
    assert read_text(write("Скважина 302", encoding="cp1251"))[0] == "Скважина 302"
    assert read_text(write("Łódź", encoding="cp1250"), "cp1250")[0] == "Łódź"


@pytest.mark.parametrize(
    ("content", "encoding", "cause"),
    [
        (b"a\n\xf8", "utf-8", "line 2: the text is not valid utf-8"),
        (b"a", "klingon", "not a known encoding"),
        (b"\x89PNG\r\n\x00\x00\x00\x00IHDR", None, "not a text file"),
    ],
)
def test_undecodable_text_is_refused(write, content, encoding, cause):
    with pytest.raises(InputError, match=cause):
        read_text(write(content), encoding)


def test_a_missing_file_a_folder_and_a_huge_file_are_refused(write, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
    monkeypatch.setattr(files, "MOST_FILE_BYTES", 10)
    with pytest.raises(InputError, match="limit"):
        read_text(write("x" * 11))


def test_heavy_libraries_wait_until_they_are_needed():
    code = (
        "import sys, archie_bayes.reading.files\n"
        "assert 'pandas' not in sys.modules\n"
        "from archie_bayes.reading import inspect_file, read_well\n"
        "assert not {'lasio', 'dlisio', 'python_calamine', 'scipy', 'xarray'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
