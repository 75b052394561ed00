"""Writing small methodology files."""

import json


def methodology_file(folder, *formulas, inputs=("x",), symbols=None, extra="", name="own.toml"):
    """The first formula defines the result. Every symbol is a pure number unless `symbols` says otherwise."""
    defined = [formula.split("=")[0].strip() for formula in formulas]
    entries = dict.fromkeys([*defined, *inputs], '{ unit = "1" }') | (symbols or {})
    lines = ['id = "own"', 'title = "A test"', f"result = {json.dumps(defined[0])}", "[symbols]"]
    lines += [f"{json.dumps(symbol)} = {entry}" for symbol, entry in entries.items()]
    for number, formula in enumerate(formulas, 1):
        lines += ["[[equations]]", f'number = "{number}"', f"formula = {json.dumps(formula)}"]
    path = folder / name
    path.write_text("\n".join(lines) + "\n" + extra, encoding="utf-8")
    return path
