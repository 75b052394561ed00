"""`gasflow generate`."""

from typing import Annotated

import typer


def command(
    check: Annotated[bool, typer.Option("--check", help="Write nothing; exit 1 if generated/ is stale.")] = False,
) -> None:
    """Rewrite generated/, the shipped kernels and Markdown pages, from equations/."""
    from gasflow_sym.codegen.generation import differences, expected_files, output_folder, update

    folder, files = output_folder(), expected_files()
    found = differences(folder, files)
    for name, difference in found.items():
        print(f"{difference}: generated/{name}")
    if check and found:
        print("generated/ is stale. Run `gasflow generate`, and commit the result.")
        raise typer.Exit(1)
    update(folder, files, found)
    print(f"generated/ is up to date: {len(files)} files.")
