import os
import subprocess
import sys

import pytest
from commands import gasflow

import gasflow_sym as gf
from gasflow_sym.codegen import generation
from gasflow_sym.declarations.graph import resolve
from gasflow_sym.evaluation.kernels import kernels_of


@pytest.mark.parametrize("seed", ["1", "22"])
def test_generated_is_up_to_date_under_any_hash_seed(seed):
    command = [sys.executable, "-m", "gasflow_sym", "generate", "--check"]
    done = subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": seed}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_check_names_each_difference_and_generate_mends_it(tmp_path, monkeypatch):
    monkeypatch.setattr(generation, "output_folder", lambda: tmp_path)
    monkeypatch.setattr(generation, "expected_files", lambda: {"same.py": "1\n", "old.py": "2\n", "docs/new.md": "3\n"})
    for name, text in {"same.py": "1\n", "old.py": "0\n", "extra.py": ""}.items():
        (tmp_path / name).write_text(text)
    checked = gasflow("generate", "--check")
    assert checked.code == 1
    assert checked.out.splitlines()[:3] == [
        "missing: generated/docs/new.md",
        "surplus: generated/extra.py",
        "stale: generated/old.py",
    ]
    assert (tmp_path / "old.py").read_text() == "0\n"
    assert (gasflow("generate").code, gasflow("generate", "--check").code) == (0, 0)
    assert sorted(path.name for path in tmp_path.rglob("*.*")) == ["new.md", "old.py", "same.py"]


def test_the_usual_choices_run_the_committed_kernel():
    graph = resolve(gf.model("a64-mass-flow", option="C")._selection)
    committed = generation.output_folder() / "kernels" / "a64_mass_flow_C.py"
    assert kernels_of(graph).source == committed.read_text(encoding="utf-8")
    assert graph.fingerprint in committed.with_name("index.toml").read_text()
