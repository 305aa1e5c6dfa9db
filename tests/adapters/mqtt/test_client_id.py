import re
import shutil
import socket

import pytest

from stsstream.adapters.mqtt.client_id import SEED_NAME, installation_client_id, random_client_id


def test_it_is_stable_private_and_fits_every_broker(tmp_path):
    ids = [installation_client_id(tmp_path, "é/" * 100) for _ in range(2)]
    assert ids[0] == ids[1]
    assert all(re.fullmatch("[0-9a-z]{23}", each) for each in (ids[0], random_client_id()))
    assert (tmp_path / SEED_NAME).stat().st_mode & 0o077 == 0


def test_a_copy_a_host_a_prefix_and_a_new_folder_each_get_their_own(tmp_path, monkeypatch):
    (folder := tmp_path / "data").mkdir()
    ids = [installation_client_id(folder, "a"), installation_client_id(folder, "b")]
    ids.append(installation_client_id(shutil.copytree(folder, tmp_path / "copy"), "a"))
    monkeypatch.setattr(socket, "gethostname", lambda: "elsewhere")
    ids.append(installation_client_id(folder, "a"))
    (folder / SEED_NAME).unlink()
    ids.append(installation_client_id(folder, "a"))
    assert len(set(ids)) == 5


@pytest.mark.parametrize("damaged", [b"", b"\xff\x00", b"0a1b"])
def test_a_damaged_file_is_made_again(tmp_path, damaged):
    (tmp_path / SEED_NAME).write_bytes(damaged)
    assert installation_client_id(tmp_path, "a") == installation_client_id(tmp_path, "a")
    assert (tmp_path / SEED_NAME).read_bytes() != damaged


def test_without_a_folder_to_keep_it_in_it_is_random(tmp_path, caplog):
    assert installation_client_id(tmp_path / "absent", "a") != installation_client_id(tmp_path / "absent", "a")
    assert "only for this run" in caplog.text
