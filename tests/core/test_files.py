"""XML, atomic writes and finding the shipped data."""

import errno
import pickle
from pathlib import Path

import pytest

from workbench import InputError, LimitError, data_path, reading
from workbench.core.errors import Fault
from workbench.core.files import read_text, read_xml, write_text

XML = '<?xml version="1.0" encoding="{}"?>\n<a xmlns="urn:x">\n  <b name="Tromsø"> 1 </b>\n</a>'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "iso-8859-1", "cp1252"])
def test_xml_in_any_encoding_keeps_its_lines(tmp_path, encoding):
    (file := tmp_path / "a.xml").write_bytes(XML.format(encoding).encode(encoding))
    child = read_xml(file).find("b")
    assert (child.attrib, child.text, child.line) == ({"name": "Tromsø"}, "1", 3)


@pytest.mark.parametrize("declared", ["utf-8", "us-ascii", "ANSI", "iso-8859-2"])
def test_the_encoding_setting_overrules_a_wrong_declaration(tmp_path, declared):
    (file := tmp_path / "a.xml").write_bytes(XML.format(declared).encode("cp1252"))
    with reading(encoding="cp1252"):
        assert read_xml(file).find("b").attrib == {"name": "Tromsø"}


def test_elements_are_limited_with_the_size(tmp_path):
    (file := tmp_path / "a.xml").write_text(f"<a>{'<b/>' * 7000}</a>")
    with reading(max_file_mb=1), pytest.raises(LimitError, match="6,000 elements"):
        read_xml(file)


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ('<!DOCTYPE a SYSTEM\n"a.dtd">\n<a v="1&x;0"/>', InputError, "line 3.*undefined entity"),
        ('<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>', InputError, "never expanded"),
        ("\n<a>\n<b></a>", InputError, "line 3.*mismatched tag"),
        ("", InputError, "not well-formed"),
        ("<a>" * 300 + "</a>" * 300, LimitError, "max_depth"),
    ],
)
def test_bad_xml_is_refused(tmp_path, text, error, message):
    (file := tmp_path / "a.xml").write_text(text)
    with pytest.raises(error, match=message):
        read_xml(file)


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    (tmp_path / "pumps.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'pumps\.csv'"):
        read_text(tmp_path / "pump.csv")


def test_a_write_overwrites_only_on_request_and_never_in_part(tmp_path, monkeypatch):
    file = write_text(tmp_path / "model.xml", "mine")
    with pytest.raises(InputError, match="overwrite=True"):
        write_text(file, "new")

    def fill_the_disk(path, _content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    with pytest.raises(InputError, match="No space"):
        write_text(file, "new", overwrite=True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("model.xml", "mine")]


def test_a_copy_of_the_notebooks_gets_its_own_data(tmp_path, monkeypatch):
    (tmp_path / "data" / "terminal").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    assert not data_path("terminal").is_relative_to(tmp_path)
    (tmp_path / "notebooks" / "studies").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "notebooks" / "studies")
    assert data_path("terminal") == tmp_path.resolve() / "data" / "terminal"


def test_an_error_crosses_processes_whole():
    error = InputError([Fault("Bad", "Mend it", "a.csv", 2, "x", -1), Fault("Worse")])
    assert pickle.loads(pickle.dumps(error)).faults == error.faults
    assert "a.csv, row 2, column 'x', value '-1': Bad. Mend it." in str(error)
