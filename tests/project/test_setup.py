import fcntl
import os
import subprocess

from tools.paths import PROJECT

# The real apt-get, on lists and a package database of its own with no sources.
CONFIG = """
Dir::State "{0}"; Dir::State::status "{0}/status"; Dir::Cache "{0}";
Dir::Etc::sourcelist "/dev/null"; Dir::Etc::sourceparts "{0}/none";
"""


def test_setup_waits_for_another_apt(tmp_path):
    (tmp_path / "lists" / "partial").mkdir(parents=True)
    (tmp_path / "status").touch()
    (tmp_path / "apt.conf").write_text(CONFIG.format(tmp_path))
    script = f'source {PROJECT}/tools/setup.sh; as_root() {{ "$@"; }}; apt_get update'
    environment = os.environ | {"APT_CONFIG": str(tmp_path / "apt.conf")}
    with (tmp_path / "lists" / "lock").open("w") as lock:
        fcntl.lockf(lock, fcntl.LOCK_EX)
        setup = subprocess.Popen(["bash", "-c", script], env=environment, stderr=subprocess.PIPE)
        assert b"waiting for another apt" in setup.stderr.readline()
    setup.communicate(timeout=60)
    assert setup.returncode == 0


def test_two_setups_take_turns_at_one_folder(tmp_path):
    build = "build() { mkdir busy; sleep 0.2; rmdir busy; echo built; }"
    both = "exclusively part build & exclusively part build; wait $!"
    script = f"source {PROJECT}/tools/setup.sh; {build}; {both}"
    setup = subprocess.run(["bash", "-c", script], cwd=tmp_path, capture_output=True, check=True)
    assert setup.stdout.split() == [b"built", b"built"]
