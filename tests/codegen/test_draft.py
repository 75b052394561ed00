import re
import shutil
import subprocess

import pytest
from display_samples import hostile

from gasflow_sym.codegen.draft import latex_document
from gasflow_sym.declarations.editions import builtin_files
from gasflow_sym.declarations.loader import load
from gasflow_sym.errors import GasflowError


def numbers(name, **choices):
    return {int(number) for number in re.findall(r"\\tag\{(\d+)\}", latex_document(load(name), choices))}


def test_choices_leave_out_what_cannot_apply():
    assert numbers("a64-mass-flow") == set(range(1, 18))
    assert numbers("a64-mass-flow", option="F") == {6, 9, 10, 15, 16, 17}
    assert numbers("a64-mass-flow", option="B") >= {1, 4}
    assert numbers("a64-mass-flow", humidity="saturated") == set(range(2, 15)) - {9, 11}  # so option B or E


def test_both_readings_are_shown_until_one_is_chosen():
    printed = r"200 \times \mathit{AM}_N"
    assert printed in latex_document(load("cdm-flaring"), {})
    assert printed not in latex_document(load("cdm-flaring"), {"reading": "corrected"})


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"opton": "A"}, "Did you mean 'option'"),
        ({"option": "G"}, "Valid: A, B"),
        ({"option": "A", "humidity": "dry"}, "applies only with option = B or E"),
    ],
)
def test_wrong_choices(choices, message):
    with pytest.raises(GasflowError, match=message):
        latex_document(load("a64-mass-flow"), choices)


def test_hostile_text_is_no_command(tmp_path):
    body = latex_document(hostile(tmp_path), {}).partition(r"\begin{document}")[2]
    assert r"\textbackslash{}input\{secret\}" in body
    unescaped = re.sub(r"\\[\\%#{}$&_]", "", body)
    assert not re.search(r"\\input|\\y|[%#~\x1b]|\^\^", unescaped)
    assert unescaped.count("{") == unescaped.count("}")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on PATH")
@pytest.mark.parametrize("name", [*builtin_files(), "hostile"])
def test_it_compiles(name, tmp_path):
    methodology = hostile(tmp_path) if name == "hostile" else load(name)
    (tmp_path / "draft.tex").write_text(latex_document(methodology, {}), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "-draftmode", "draft.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1000:]
    assert name == "hostile" or not re.search(r"Overfull \\hbox \(\d\d", run.stdout)
