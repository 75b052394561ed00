"""Made-up methodologies and formulas for the tests of everything that is displayed."""

import json

from hypothesis import strategies as st

from gasflow_sym.declarations.loader import load

HOSTILE = (
    "<script>alert(1)</script> <img src=x onerror=alert(1)> \"'&amp; | `tick` *bold* _under_ [link](x.html) $x^2$ $`y`$"
    " \\input{secret} %rest #1 ~ ^^41 }]{ {{ 7 * 7 }} \x1b[31m \u202e\n\n# heading\n```\n--> é 中"
)
BRIEF = '<b>"x</b>|$\\y}%'


def written(folder, text, name="own.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return load(folder / name)


def with_formulas(folder, *formulas, inputs=("a", "b", "c")):
    """Pure numbers throughout. The last formula gives the result."""
    defined = [formula.split("=")[0].strip() for formula in formulas]
    symbols = "".join(f'{json.dumps(name)} = {{ unit = "1" }}\n' for name in (*inputs, *defined))
    equations = "".join(
        f'[[equations]]\nnumber = "{number}"\nformula = "{formula}"\n' for number, formula in enumerate(formulas, 1)
    )
    return written(folder, f'id = "own"\ntitle = "Own"\nresult = "{defined[-1]}"\n[symbols]\n{symbols}{equations}')


def hostile(folder):
    """Markup of every kind in every field that takes text, and the oddest names that are allowed."""
    text, brief, long = json.dumps(HOSTILE), json.dumps(BRIEF), "w" * 80
    return written(
        folder,
        f"""
        id = "index"
        title = {text}
        description = {text}
        result = "lambda"
        document = {{ reference = {text}, name = {text} }}
        total = {{ symbol = {brief}, description = {text}, equation = {brief} }}
        flags = {{ {brief} = {text} }}
        warnings.one = {{ text = {text} }}
        readings.{brief} = {{ title = {text}, printed = {text}, used = {text}, why = {text}, effect = {text} }}
        readings.beside = {{ title = {text}, printed = "", used = "", why = "", equations = [{brief}] }}
        choices.{brief} = {{ values = [{brief}, "../up", "{long}"], default = {brief}, description = {text} }}
        checks = [{{ flag = {brief}, if = "end > 1", paragraph = {brief} }}]
        [symbols]
        lambda = {{ unit = {brief}, description = {text}, paragraph = {brief} }}
        end = {{ unit = {brief}, description = {text}, min = 0, example = 2 }}
        __x_ = {{ unit = "{long}", description = "{long * 3}", source = {brief} }}
        "Δp_é_中" = {{ unit = "1", value = -1.50e-7, uncertainty = "1%", description = {text} }}
        {long} = {{ unit = "1" }}
        [[equations]]
        number = {brief}
        paragraph = {brief}
        source = {brief}
        description = {text}
        formula = "lambda = end * __x_ / Δp_é_中"
        [[equations]]
        number = {json.dumps("1" + BRIEF)}
        when = {{ {brief} = [{brief}, "{long}"] }}
        formula = "__x_ = {long} ** 2"
        """,
        "hostile.toml",
    )


def formulas(names=("a", "b", "c"), numbers=("2", "3", "0.5", "1.50", "1e-2", "2.5e1", ".25"), size=8):
    """Text with brackets in some places and not in others, so that the parser's precedence decides the rest."""

    def larger(part):
        test = st.builds("({}) {} ({})".format, part, st.sampled_from(["<", "<=", ">", ">=", "==", "!="]), part)
        condition = test | st.builds(
            str.format,
            st.sampled_from(["{} and {}", "{} or {} and {}", "not {} or {}", "not ({} and {})", "({} or {}) and {}"]),
            *[test] * 3,
        )
        arithmetic = st.builds("{} {} {}".format, part, st.sampled_from(["+", "-", "*", "/"]), part)
        shapes = ["({})", "-{}", "-({})", "{} ** 2", "({}) ** -1", "a ** ({})", "({}) ** 3", "({}) ** b", "({}) ** 0.5"]
        calls = [f"{function}({{}})" for function in ("sqrt", "exp", "log", "sin", "cos", "abs")]
        return st.one_of(
            arithmetic,
            arithmetic.map("({})".format),
            st.builds(str.format, st.sampled_from(shapes), part | arithmetic),
            st.builds(str.format, st.sampled_from([*calls, "min({}, {})", "max({}, {})"]), part, part),
            st.builds(str.format, st.sampled_from(["({1} if {0} else {2})", "({}) * {}"]), condition, part, part),
        )

    return st.recursive(st.sampled_from(names) | st.sampled_from([*names, *numbers]), larger, max_leaves=size)
