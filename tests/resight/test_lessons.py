"""``resight lessons``."""

import re
import socket
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest

from resight.cli import main
from resight.commands import lessons


def test_lesson_is_served_on_this_computer_until_the_command_is_stopped(tmp_path):
    command = [sys.executable, "-m", "resight", "lessons", "2", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as server:
        try:
            address = server.stdout.readline().split()[-1]
            with build_opener(ProxyHandler({})).open(address, timeout=60) as response:
                page = response.read().decode()
            server.terminate()
            server.wait(timeout=60)
        finally:
            server.kill()

    assert address.startswith("http://127.0.0.1:")
    assert "2. The forward algorithm" in page
    assert list(tmp_path.iterdir()) == []


def test_copy_is_whole_and_never_overwrites_the_readers_work(tmp_path, capsys):
    assert main(["lessons", "--copy", str(tmp_path / "mine")]) == 0
    copied = sorted((tmp_path / "mine").glob("*.py"))
    assert [path.name for path in copied] == sorted(
        path.name for path in lessons.course_folder().glob("*.py")
    )
    copied[0].unlink()
    copied[-1].write_text("my work")

    assert main(["lessons", "--copy", str(tmp_path / "mine")]) == 2

    assert f"changed since: {copied[-1].name}." in capsys.readouterr().err
    assert copied[-1].read_text() == "my work"
    assert not copied[0].exists()


@pytest.mark.parametrize("number", ["0", "10"])
def test_lesson_that_does_not_exist_is_refused(number, capsys):
    assert main(["lessons", number]) == 2
    assert "choose from 1 to 9" in capsys.readouterr().err


def test_missing_marimo_is_explained(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "marimo", None)

    assert main(["lessons"]) == 2
    assert "pip install marimo" in capsys.readouterr().err


def test_port_in_use_is_refused(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["lessons", "--port", str(taken.getsockname()[1])]) == 2
    assert "is taken" in capsys.readouterr().err


def test_exported_page_is_whole_and_fetches_nothing(tmp_path):
    assert main(["lessons", "2", "--export", str(tmp_path)]) == 0

    page = (tmp_path / "2_forward_algorithm.html").read_text(encoding="utf-8")
    for part in ("<math", 'src="data:image/png', "<details>", "Answer 4", 'href="1_counts.html"'):
        assert part in page
    assert not re.search(r"<marimo-|<script|\|\||(src|href)=.http", page)


def test_export_spares_a_page_of_the_readers(tmp_path, capsys):
    (mine := tmp_path / "1_counts.html").write_text("my work")

    assert main(["lessons", "--export", str(tmp_path)]) == 2

    assert "1_counts.html" in capsys.readouterr().err
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(mine, "my work")]
