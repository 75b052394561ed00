"""LibreOffice as an independent judge of workbooks."""

import re
import shutil
import subprocess
import zipfile

import openpyxl
import pytest

PROGRAM = shutil.which("soffice") or shutil.which("libreoffice")
needs_libreoffice = pytest.mark.skipif(
    PROGRAM is None, reason="LibreOffice is not on PATH, so workbooks cannot be recalculated"
)


def recalculated(paths, folder):
    """Each workbook's values, worked out from scratch: the stored values of formulas are taken out first."""
    (bare := folder / "bare").mkdir()
    for at, path in enumerate(paths):
        with zipfile.ZipFile(path) as whole, zipfile.ZipFile(bare / f"{at}.xlsx", "w") as stripped:
            for name in whole.namelist():
                content = re.sub(rb"</f><v>[^<]*</v>", b"</f>", whole.read(name))
                assert b"</f><v>" not in content
                stripped.writestr(name, content)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [PROGRAM, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "done", *bare.iterdir()]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return [openpyxl.load_workbook(folder / "done" / f"{at}.xlsx", data_only=True) for at in range(len(paths))]


def named_cell(book, name):
    ((sheet, cell),) = book.defined_names[name].destinations
    return book[sheet][cell.replace("$", "")]
