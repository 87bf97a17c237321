"""`simulate` and `estimate` each keep a user's files safe, by one rule and with one manifest."""

import shutil
from pathlib import Path

import pytest

from estimate import InputError
from estimate.files import staged
from simulate import ScenarioError
from simulate.folder import write_files

REFUSAL = (InputError, ScenarioError)


def by_estimate(folder, texts, *, overwrite=False):
    with staged(folder, overwrite=overwrite, replacing=texts) as scratch:
        for name, text in texts.items():
            if text is not None:
                (scratch / name).write_text(text)


def by_simulate(folder, texts, *, overwrite=False):
    write_files(folder, texts, overwrite=overwrite)


@pytest.fixture(params=[by_estimate, by_simulate])
def write(request):
    return request.param


def held(folder):
    return {path.name: path.read_text() for path in folder.glob("[!.]*")}


def test_both_write_the_same_manifest_and_refusal_and_replace_each_others_files(tmp_path):
    seen = []
    for first, second in ((by_estimate, by_simulate), (by_simulate, by_estimate)):
        folder = tmp_path / "out"
        first(folder, {"a": "1", "b": "1", "c": "1"})
        second(folder, {"a": "2", "b": None})
        (folder / "a").write_text("mine")
        with pytest.raises(REFUSAL) as refusal:
            second(folder, {"a": "3"})
        seen.append((held(folder), (folder / ".resight.json").read_text(), str(refusal.value)))
        shutil.rmtree(folder)

    assert seen[0] == seen[1]
    assert seen[0][0] == {"a": "mine", "c": "1"}


def test_one_file_of_the_users_stops_all_and_is_named_alone(write, tmp_path):
    write(tmp_path, {"ours": "1", "edited": "1", "stale": "1"})
    (tmp_path / "edited").write_text("2")
    before = held(tmp_path)

    with pytest.raises(REFUSAL, match=r"since: edited\. "):
        write(tmp_path, {"ours": "3", "edited": "3", "stale": None, "new": "3"})

    assert held(tmp_path) == before


def test_overwrite_replaces_but_never_just_deletes(write, tmp_path):
    for name in "ab":
        (tmp_path / name).write_text("mine")

    write(tmp_path, {"a": "1", "b": None}, overwrite=True)

    assert held(tmp_path) == {"a": "1", "b": "mine"}


def test_copied_folder_is_still_ours(write, tmp_path):
    write(tmp_path / "first", {"a": "1"})
    copy = shutil.copytree(tmp_path / "first", tmp_path / "copy", copy_function=shutil.copy)

    write(copy, {"a": "2"})

    assert held(copy) == {"a": "2"}


def test_users_file_that_happens_to_be_the_same_stays_the_users(write, tmp_path):
    (tmp_path / "a").write_text("1")

    write(tmp_path, {"a": "1"})

    with pytest.raises(REFUSAL):
        write(tmp_path, {"a": "2"})


@pytest.mark.parametrize("target", ["moved", "nowhere"])
def test_link_is_the_users_and_is_never_followed(write, tmp_path, target):
    write(tmp_path, {"a": "1"})
    (tmp_path / "a").rename(tmp_path / "moved")
    (tmp_path / "a").symlink_to(target)

    with pytest.raises(REFUSAL):
        write(tmp_path, {"a": "2"})
    write(tmp_path, {"a": "2"}, overwrite=True)

    assert held(tmp_path) == {"a": "2", "moved": "1"}


def test_folder_of_the_same_name_is_refused_even_with_overwrite(write, tmp_path):
    (tmp_path / "b").mkdir()

    with pytest.raises(REFUSAL, match="b is a folder"):
        write(tmp_path, {"a": "1", "b": "1"}, overwrite=True)

    assert [path.name for path in tmp_path.iterdir()] == ["b"]


def test_name_in_another_case_is_safe_on_any_file_system(write, tmp_path):
    (tmp_path / "A.csv").write_text("mine")

    if (tmp_path / "a.csv").exists():
        with pytest.raises(REFUSAL):
            write(tmp_path, {"a.csv": "1"})
    else:
        write(tmp_path, {"a.csv": "1"})
        assert "A.csv" not in (tmp_path / ".resight.json").read_text()

    assert (tmp_path / "A.csv").read_text() == "mine"


@pytest.mark.parametrize("text", ["<<<<<<<", "[]", '{"format": "resight files 2", "sha256": {}}'])
def test_manifest_that_cannot_be_read_is_not_replaced_unasked(write, tmp_path, text):
    (tmp_path / ".resight.json").write_text(text)

    with pytest.raises(REFUSAL, match=r"\.resight\.json"):
        write(tmp_path, {"a": "1"})
    write(tmp_path, {"a": "1"}, overwrite=True)
    write(tmp_path, {"a": "2"})


def test_file_that_is_open_elsewhere_does_not_disown_the_others(write, tmp_path, monkeypatch):
    write(tmp_path, {"a": "1", "b": "1"})
    replace = Path.replace

    def unless_open(path, target):
        if path.name == "b":
            raise PermissionError("in use")
        return replace(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", unless_open)
        with pytest.raises(PermissionError):
            write(tmp_path, {"a": "2", "b": "2"})
    write(tmp_path, {"a": "3", "b": "3"})

    assert held(tmp_path) == {"a": "3", "b": "3"}
