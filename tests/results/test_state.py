import json

import numpy as np
import pytest

import cosim
from cosim.results import state as archive
from cosim.results.state import load_state, save_state

STATE = {
    "matrix": np.arange(6.0).reshape(2, 3),
    "nested": {"flags": np.array([True, False]), "days": [np.float32([1, 2]), None, "θ"]},
    "count": np.int64(2**62),
    "cost": np.inf,
}


def test_a_state_comes_back_as_it_was(tmp_path):
    save_state(tmp_path / "s.npz", STATE)
    loaded = load_state(tmp_path / "s.npz")
    np.testing.assert_equal(loaded, STATE)
    assert loaded["nested"]["days"][0].dtype == np.float32


def test_a_failed_save_keeps_the_old_file(tmp_path):
    save_state(tmp_path / "s.npz", {"a": 1})
    with pytest.raises(TypeError):
        save_state(tmp_path / "s.npz", {"a": np.array([object()])})
    assert load_state(tmp_path / "s.npz") == {"a": 1}


def test_a_pickled_member_is_refused(tmp_path):
    header = {"format_version": 1, "kind": "state", "state": {"a": {"$array": "x"}}}
    text = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(tmp_path / "s.npz", header=text, x=np.array([{}], dtype=object))
    with pytest.raises(cosim.InputError, match="allow_pickle"):
        load_state(tmp_path / "s.npz")


def test_another_kind_and_an_oversized_archive_are_refused(tmp_path, monkeypatch):
    save_state(tmp_path / "s.npz", STATE, "checkpoint")
    with pytest.raises(cosim.InputError, match="holds a checkpoint"):
        load_state(tmp_path / "s.npz", "learned controller")
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(cosim.InputError, match="the limit is"):
        load_state(tmp_path / "s.npz", "checkpoint")


def test_a_cut_or_garbled_archive_is_refused_or_unharmed(tmp_path):
    whole, path = archive.state_bytes(STATE, "state"), tmp_path / "s.npz"
    random, refused = np.random.default_rng(0), 0
    for attempt in range(400):
        cut = random.integers(len(whole))
        path.write_bytes(whole[:cut] + (random.bytes(1) + whole[cut + 1 :]) * (attempt % 4 > 0))
        try:
            np.testing.assert_equal(load_state(path), STATE)
        except cosim.InputError:
            refused += 1
    assert refused > 200
