"""The two parts that decide who may use a board, each by itself and with a clock of the test's."""

import math

import pytest

from ncpemu import RequestError
from ncpemu.host.access import Access
from ncpemu.host.hold import Hold, HoldState
from ncpemu.host.lease import Lease, LeaseState


class Party:
    recalls = 0

    def recall(self):
        self.recalls += 1


class Bench:
    def __init__(self):
        self.now_s, self.ends = 100.0, 0
        self.program, self.other = Party(), Party()
        self.lease = Lease(self.ended, lambda: self.now_s)

    def ended(self):
        self.ends += 1

    def other_asks_after(self, seconds):
        self.now_s += seconds
        return self.lease.wait_s(self.other)


@pytest.fixture
def lent():
    bench = Bench()
    assert bench.lease.state is LeaseState.FREE
    assert bench.lease.wait_s(bench.other) is None
    assert bench.lease.lend(bench.program)
    return bench


def test_a_lease_has_one_lessee_whose_requests_never_wait(lent):
    assert not lent.lease.lend(lent.other)
    assert lent.lease.wait_s(lent.program) is None
    assert (lent.lease.state, lent.program.recalls) == (LeaseState.LENT, 0)


def test_another_party_recalls_it_once_and_waits_for_its_end(lent):
    assert lent.other_asks_after(0) > 0
    assert lent.other_asks_after(0.001) > 0
    assert (lent.lease.state, lent.program.recalls) == (LeaseState.RECALLED, 1)
    lent.lease.end()
    assert (lent.lease.state, lent.ends) == (LeaseState.FREE, 1)
    assert lent.other_asks_after(0) is None


def test_20_ms_of_silence_forfeit_it_for_a_second(lent):
    lent.other_asks_after(0)
    assert lent.other_asks_after(0.0101)
    assert lent.other_asks_after(0.0098)
    assert lent.other_asks_after(0.0003) is None
    assert (lent.lease.state, lent.ends) == (LeaseState.FORFEITED, 1)
    lent.now_s += 0.999
    assert not lent.lease.lend(lent.program)
    lent.now_s += 0.002
    assert lent.lease.lend(lent.program)


def test_one_stall_of_the_server_is_no_silence(lent):
    lent.other_asks_after(0)
    assert lent.other_asks_after(60)


def test_a_program_that_keeps_sending_keeps_it(lent):
    for _ in range(10):
        assert lent.other_asks_after(0.011)
        lent.lease.wait_s(lent.program)
    assert lent.lease.state is LeaseState.RECALLED


def test_a_hold_runs_to_its_stop_and_is_held_once_a_program_is_there():
    hold, test, program = Hold(lambda: None), Party(), Party()
    assert hold.state(0) is HoldState.FREE
    hold.set(test, 500)
    hold.note_activity(10)
    assert (hold.state(500), hold.until_ns) == (HoldState.RUNNING, 500)
    hold.park(program)
    assert hold.state(500) is HoldState.HELD
    hold.set(test, 900)
    assert hold.state(500) is HoldState.RUNNING
    hold.release()
    assert hold.state(500) is HoldState.FREE


@pytest.mark.parametrize(("at_ns", "stop_ns"), [(0, 100), (199, 200), (200, 300), (5000, 950)])
def test_activity_pulls_a_watching_hold_in_to_the_next_step(at_ns, stop_ns):
    hold = Hold(lambda: None)
    hold.set(Party(), 950, step_ns=100)
    assert hold.state(0) is HoldState.WATCHING
    hold.note_activity(at_ns)
    assert (hold.state(0), hold.until_ns, hold.saw_activity) == (HoldState.RUNNING, stop_ns, True)


def test_a_hold_has_one_holder_until_that_leaves():
    hold, first, second = Hold(lambda: None), Party(), Party()
    hold.set(first, 1)
    with pytest.raises(RequestError, match="another connection holds"):
        hold.set(second, 2)
    hold.forget(first)
    hold.set(second, 2)
    assert hold.holder is second


def test_a_program_that_is_cut_off_is_refused_and_holds_nothing():
    hold, program = Hold(lambda: None), Party()
    hold.set(Party(), 0)
    hold.park(program)
    hold.cut_off_parked()
    assert hold.state(0) is HoldState.RUNNING
    with pytest.raises(RequestError, match="has ended"):
        hold.resume(program)


def test_a_hold_stops_only_owners_and_parking_gives_the_lease_back():
    access, test, program, watcher = Access(), Party(), Party(), Party()
    access.claim(program)
    access.hold.set(test, 100)
    assert access.lend(program)
    assert not access.lend(watcher)
    assert access.wait_s(program, 99) is None
    assert access.wait_s(program, 100) == math.inf
    assert access.lease.state is LeaseState.FREE
    assert access.wait_s(watcher, 100) is access.wait_s(test, 100) is None


def test_only_a_change_by_another_than_the_program_is_a_new_epoch():
    access, program = Access(), Party()
    access.note_program(program)
    access.note_change(program, 0)
    assert access.epoch == 0
    access.note_change(Party(), 0)
    assert access.epoch == 1
