"""The progress bar's estimate of the time left."""

import pytest
import tqdm.std

from manypions.measurement.progress import Bar


@pytest.fixture
def clock(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(tqdm.std, "time", lambda: now[0])
    return now


def test_in_a_medium_the_time_left_follows_from_the_proposals_after_the_first_record(clock, capsys):
    def records():
        for seconds in 600, *[60] * 9:
            clock[0] += seconds
            yield

    with Bar("run", 10) as bar:
        for _ in bar.timed(records(), come_measured=True):
            bar.finished()
    shown = capsys.readouterr().err
    assert "10:00 spent, ? left" in shown
    assert "11:00 spent, 08:00 left" in shown


def test_the_wait_for_the_first_field_is_not_charged_to_every_configuration(clock, capsys):
    def fields():
        clock[0] += 600
        yield from range(10)

    with Bar("run", 10) as bar:
        for _ in bar.timed(fields()):
            clock[0] += 60
            bar.finished()
    shown = capsys.readouterr().err
    assert "11:00 spent, 09:00 left" in shown
    assert "15:00 spent, 05:00 left" in shown


def test_resumed_work_is_not_taken_for_the_work_of_this_run(clock, capsys):
    with Bar("run", 2) as bar:
        clock[0] += 60
        bar.within(0.6, earlier_seconds=300)
        clock[0] += 240
        bar.finished()
    shown = capsys.readouterr().err
    assert "01:00 spent, 14:00 left" in shown
    assert "05:00 spent, 10:00 left" in shown
