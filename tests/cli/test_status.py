import pytest

from tests.session.support import Study


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("status")).configure()
    study.run("C10", max_trials=12)
    study.run("C2", observer="stuck", max_trials=30)
    study.run("C3", max_trials=1)
    (study.data / "C3/csf/session.json").write_text("{")
    return study


def test_each_participant_has_a_line_and_a_damaged_one_hides_no_other(study):
    done = study.call("status")
    _, stuck, sound, *_ = done.stdout.splitlines()
    assert " ".join(sound.split()).startswith("C10 csf simulated (barten) finished (max_trials) 12")
    assert stuck.startswith("C2 ")
    assert "FLAGGED" in stuck
    assert "stuck_key" in stuck
    assert (done.returncode, "session.json, line 1: is damaged" in done.stderr) == (2, True)


@pytest.mark.parametrize("folder", ["participants/C2", "participants/C2/csf"])
def test_one_participant_gets_the_warnings_in_full(study, folder):
    done = study.call("status", folder)
    assert (done.returncode, "Check for a stuck key" in done.stdout) == (0, True)


def test_an_empty_folder_is_no_error_and_a_missing_one_is(study, tmp_path):
    assert "no participants yet" in study.call("status", tmp_path).stdout
    assert study.call("status", tmp_path / "[red]nowhere").returncode == 2
