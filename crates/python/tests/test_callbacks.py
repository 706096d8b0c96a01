"""Own algorithms, and stopping a run."""

import json
import os
import pty
import signal
import subprocess
import sys
import threading
import traceback

import numpy as np
import pyarrow as pa
import pytest

import haps

STUDY = {"sinr.model": "line-of-sight", "users.count": 4, "users.drops": 2}


def matched(drop):
    return drop.steering.conj()


def equal(drop):
    return np.full(len(drop.signal), drop.budget_w / len(drop.signal))


def test_the_rates_follow_from_what_the_callbacks_see_and_give():
    expected, promised = [], []
    shares = np.array([0.1, 0.2, 0.3, 0.4])

    def beamformer(drop):
        weights = matched(drop) / np.linalg.norm(drop.steering, axis=1, keepdims=True)
        received = abs(drop.steering @ weights.T) ** 2 * shares * drop.budget_w
        own = received.diagonal()
        expected.extend(own / (received.sum(axis=1) - own + drop.noise_w))
        return np.asfortranarray(7 * matched(drop))

    def allocator(drop):
        power_w = shares * drop.budget_w
        promised.extend(power_w * drop.signal / (drop.coupling @ power_w + drop.noise_w))
        return power_w.tolist()

    rates = haps.run(set=STUDY, beamformer=beamformer, allocator=allocator).table("rates")
    sinr = 2 ** rates["spectral_efficiency"].to_numpy() - 1
    np.testing.assert_allclose(sinr, expected, rtol=1e-6)
    np.testing.assert_allclose(sinr, promised, rtol=1e-9)


def test_callbacks_come_in_order_on_the_calling_thread_and_are_never_cached():
    calls = []

    def beamformer(drop):
        calls.append((drop.case, drop.drop, threading.get_ident()))
        return matched(drop)

    for _ in range(2):
        sweep = {"platform.power_dbm": [30, 40]}
        result = haps.run(set=STUDY, sweep=sweep, beamformer=beamformer, cache="cache")
    here = threading.get_ident()
    assert calls == 2 * [(case, drop, here) for case in result.cases for drop in range(2)]


@pytest.mark.parametrize(
    "name, wrong, words",
    [
        ("beamformer", lambda drop: drop.steering.T, "transposed"),
        ("beamformer", lambda drop: drop.steering.ravel(), "shape"),
        ("beamformer", lambda drop: drop.steering * np.nan, "NaN"),
        ("beamformer", lambda drop: None, "None"),
        ("beamformer", lambda drop: [[1], [1, 2]], "no array"),
        ("allocator", lambda drop: 25.0, "shape"),
        ("allocator", lambda drop: equal(drop) * 1j, "complex"),
        ("allocator", lambda drop: equal(drop) * np.nan, "NaN"),
        ("allocator", lambda drop: -equal(drop), "-25 W"),
        ("allocator", lambda drop: np.ma.masked_less(equal(drop), 99), "masked"),
    ],
)
def test_a_wrong_answer_names_the_case_and_drop(name, wrong, words):
    right = {"beamformer": matched, "allocator": equal}[name]
    with pytest.raises(haps.InputError, match=f"(?s){words}.*case `.*50.*`, drop 1"):
        callback = {name: lambda drop: wrong(drop) if drop.drop else right(drop)}
        haps.run(set=STUDY, sweep={"platform.power_dbm": [50, 40]}, **callback)


def test_a_callbacks_exception_arrives_with_its_traceback():
    def broken(drop):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as caught:
        haps.run(allocator=broken)
    assert traceback.extract_tb(caught.tb)[-1].name == "broken"


def test_a_callback_can_start_a_run():
    def built_in(drop):
        return haps.run().table("power")["power_w"]

    assert haps.run(allocator=built_in).summary["se_min"].equals(haps.run().summary["se_min"])


@pytest.mark.parametrize(
    "slow",
    [
        'set={"users.count": 1500, "power.solver": "lp"}',
        # Python misses a signal that comes just before a sleep until that ends, so each is short.
        "beamformer=lambda drop: (print('power', file=sys.stderr), *map(time.sleep, [0.1] * 9999))",
    ],
)
def test_ctrl_c_stops_hours_of_work_and_leaves_haps_usable(slow):
    script = (
        "import haps, signal, sys, time, warnings\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "warnings.simplefilter('ignore')\n"
        f"try: haps.run({slow})\n"
        "except KeyboardInterrupt: print(haps.run())"
    )
    screen, terminal = pty.openpty()
    child = subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=terminal
    )
    os.close(terminal)
    try:
        # The progress line names the slow stage, which it can only if the GIL is free.
        shown = b""
        while b"power" not in shown:
            shown += os.read(screen, 1000)
        child.send_signal(signal.SIGINT)
        assert b"1 case" in child.communicate(timeout=120)[0]
        assert child.returncode == 0
    finally:
        child.kill()
        os.close(screen)


@pytest.mark.filterwarnings("ignore::haps.HapsWarning")
def test_a_scheduler_gives_the_slots_and_may_leave_a_beam_off():
    def in_turns(drop):
        assert drop.steering.shape == (6, 2650) and not drop.slot.any()
        return np.array([10, 10, 40, 40, 10, -1])

    result = haps.run(set={"users.count": 6, "sinr.model": "ricean"}, scheduler=in_turns)
    assert result.table("schedule")["slot"].to_pylist() == [0, 0, 1, 1, 0, -1]
    rates = result.table("rates")["rate_bps"].to_numpy()
    assert rates[5] == 0 and rates[:5] == pytest.approx(rates[0], rel=1e-5)


@pytest.mark.parametrize(
    ("slots", "cause"), [([0.5, 1], "no whole number"), ([0, -2], "slot -2"), ([0], "shape")]
)
def test_a_schedulers_answer_is_checked(slots, cause):
    with pytest.raises(haps.InputError, match=cause):
        haps.run(set={"users.count": 2}, scheduler=lambda drop: slots)


def test_run_json_names_what_the_caller_supplied(tmp_path):
    users = pa.table({"user": [0, 1], "x_m": [0.0, 9e3], "y_m": [0.0, 0.0]})
    settings = {"sinr.model": "line-of-sight"}
    haps.run(set=settings, beamformer=matched, tables={"users": users}, out=tmp_path)
    record = json.loads((tmp_path / "run.json").read_text())
    assert (record["callbacks"], record["own_tables"]) == (["beamformer"], ["users"])
    assert "selection.method" not in record["cases"][0]["settings"]


def test_a_beamformer_over_many_drops_fits_a_limit_on_memory():
    script = """
import resource
resource.setrlimit(resource.RLIMIT_DATA, (1500 << 20, 1500 << 20))
import haps
keys = {"users.drops": 1000, "sinr.model": "ricean", "power.solver": "exact"}
result = haps.run(set=keys, beamformer=lambda drop: drop.steering.conj())
print(result.notes)
"""
    threads = {"RAYON_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env=os.environ | threads
    )
    assert done.returncode == 0, done.stderr
    assert "only the results are kept" in done.stdout
