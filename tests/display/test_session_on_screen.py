"""`nest-lab run` as a participant meets it, seen and answered from outside the process."""

import csv
import json
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from tests.xserver import PATIENCE_S, wait_for, xserver

CONFIGS = Path(__file__).parents[2] / "configs"
WIDTH, HEIGHT, GAMMA = 1400, 200, 2.2
DISTANCE = 60 * WIDTH / 78  # in pixels
PROFILE = f"""
nominal: true
resolution: [{WIDTH}, {HEIGHT}]
width_cm: 78
distance_cm: 60
refresh_hz: 60
luminance: {{peak: 170, gamma: {GAMMA}}}
"""


class Booth:
    """A run in progress, with the participant's eyes and hands."""

    def __init__(self, server, process, folder):
        self.server, self.process, self.folder = server, process, folder

    def printed(self):
        return (self.folder / "terminal.txt").read_text(encoding="utf-8")

    def rows(self):
        rows = []
        for log in self.folder.rglob("trials.csv"):
            rows += csv.DictReader(log.read_text(encoding="utf-8-sig").splitlines())
        return rows

    def look(self):
        assert self.process.poll() is None, self.printed()
        time.sleep(0.1)
        return self.server.screenshot()

    def read_and_go_on(self):
        """An arrow answers nothing here. A space as early as the text is dropped, so it repeats."""
        wait_for(lambda: kind_of(self.look()) == "message", "a message")
        self.server.press("Right")
        while kind_of(self.look()) == "message":
            self.server.press("space")

    def see_stimulus(self):
        """The screen's codes, once fresh dither shows that the first frame is past."""
        seen = []

        def twice():
            if kind_of(screen := self.look()) == "stimulus":
                seen.append(screen)
            return seen and not np.array_equal(seen[0], seen[-1])

        wait_for(twice, "a stimulus")
        return seen[-1]

    def answer(self, *xdotool):
        before = len(self.rows())
        self.server.xdotool(*xdotool)
        wait_for(lambda: len(self.rows()) > before, "the answer to be logged")

    def end(self):
        status = self.process.wait(PATIENCE_S)
        [session] = self.folder.rglob("session.json")
        return status, json.loads(session.read_text(encoding="utf-8"))


def kind_of(screen):
    drawn = (screen != screen[0, 0]).any(axis=0)
    middle = drawn[WIDTH // 2 - 60 : WIDTH // 2 + 60].sum()
    if middle > 50:
        return "message"
    return "stimulus" if drawn.sum() > middle else None


@contextmanager
def booth(folder, size, *arguments):
    command = [sys.executable, "-m", "nest_lab", "run", *arguments]
    with (
        xserver(*size) as server,
        (folder / "terminal.txt").open("w") as terminal,
        subprocess.Popen(
            command, cwd=folder, env=server.env, stdout=terminal, stderr=terminal
        ) as process,
    ):
        try:
            yield Booth(server, process, folder)
        finally:
            process.kill()


def quick_copy(name, folder, changes):
    """A shipped config, with the engine that starts soonest."""
    config = (CONFIGS / name).read_text(encoding="utf-8")
    for old, new in changes.items():
        assert old in config
        config = config.replace(old, new)
    (folder / name).write_text(f"{config}\nmethod: threshold\n", encoding="utf-8")


def contrast_on_screen(screen, azimuth, frequency):
    """Of a sine grating centred at `azimuth`; negative or zero if it is another grating."""
    x, y = np.meshgrid(np.arange(WIDTH) + 0.5 - WIDTH / 2, np.arange(HEIGHT) + 0.5 - HEIGHT / 2)
    across = np.degrees(np.arctan(x / DISTANCE)) - azimuth
    core = np.hypot(across, np.degrees(np.arctan(y / np.hypot(x, DISTANCE)))) < 0.78
    grating = np.sin(2 * np.pi * frequency * across[core])
    return ((screen[core] / screen[0, 0]) ** GAMMA - 1) @ grating / (grating @ grating)


def test_the_log_holds_what_was_on_the_screen_and_the_keys_that_were_pressed(tmp_path):
    changes = {
        "fade_in_s: 0.8": "fade_in_s: 0",  # so that any frame shows the whole contrast
        "practice_trials: 6": "practice_trials: 2",
        "gap_s: 0.5": "gap_s: 0.1",
        "break_every: 100": "break_every: 4",
        "catch_every: 20": "catch_every: 0",
    }
    quick_copy("csf.yaml", tmp_path, changes)
    (tmp_path / "booth.yaml").write_text(PROFILE)
    options = ["--participant", "C1", "--display", "booth.yaml", "--skip-timing-check"]
    keys, screens = ["Left", "Right", "Right", "Left", "Right", "Left", "Left"], []
    with booth(tmp_path, (WIDTH, HEIGHT), "csf.yaml", *options) as run:
        for trial, key in enumerate(keys, 1):
            if trial in (1, 3, 7):  # the instructions, the end of practice, the break
                run.read_and_go_on()
            screens.append(run.see_stimulus())
            if trial == 4:
                run.server.press("p")
                run.read_and_go_on()
                screens[-1] = run.see_stimulus()
            if trial == 5:
                time.sleep(1)  # the left arrow is still down, and repeats after 0.66 s
                run.server.xdotool("keyup", "Left")
            assert len(run.rows()) == trial - 1
            run.answer("keydown" if trial == 4 else "key", key)
        run.see_stimulus()
        run.server.press("Escape")
        status, session = run.end()

    assert (status, session["status"]) == (3, "interrupted"), run.printed()
    assert "is nominal" in run.printed()
    assert (tmp_path / "participants/C1/csf/model.safetensors").exists()
    rows = run.rows()
    assert [row["response"] for row in rows] == [key.lower() for key in keys]
    assert [row["used"] for row in rows] == list("0011111")
    assert float(rows[4]["rt_s"]) > 1
    for row, screen in zip(rows, screens, strict=True):
        assert row["correct"] == str(int(row["side"] == row["response"]))
        azimuth = float(row["eccentricity"]) * {"left": -1, "right": 1}[row["side"]]
        here, opposite = (
            contrast_on_screen(screen, place, float(row["spatial_frequency"]))
            for place in (azimuth, -azimuth)
        )
        # One frame's dither leaves an error of about 0.0003.
        assert here == pytest.approx(float(row["contrast"]), rel=0.02, abs=0.001)
        assert opposite == pytest.approx(0, abs=0.001)


def test_the_spatiotemporal_experiment_pilots_to_its_end_on_a_small_screen(tmp_path):
    options = ["--pilot", "--observer", "tursun", "--observer-rt", "0.1", "--max-trials", "2"]
    config = "spatiotemporal.yaml"
    changes = {"display: ": f"procedure: {{practice_trials: 1}}\ndisplay: {CONFIGS}/"}
    quick_copy(config, tmp_path, changes)
    with booth(tmp_path, (480, 270), config, "--participant", "S1", *options) as run:
        status, session = run.end()
    assert (status, session["stop_reason"]) == (0, "max_trials"), run.printed()
    rows = run.rows()
    assert sum(row["used"] == "1" for row in rows) == 2
    for row in rows:
        indices = float(row["temporal_frequency"]) / 2.5, float(row["vertical_frequency"]) / 0.25914
        assert indices == pytest.approx(np.round(indices), abs=0.001)
