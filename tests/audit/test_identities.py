import pytest
from commands import gasflow

VENT = {"F": "kg/h", "V": {"unit": "m^3/h", "min": 0, "example": 10}, "rho": {"unit": "kg/m^3", "example": 0.7}}
SHARES = {"F": "kg", "m": {"unit": "kg", "example": 8}, "x": {"unit": "1", "example": 0.25}, "rest": "kg"}


def identity(*lines):
    return "\n".join(["[identities.mine]", *lines])


def test_a_true_identity_is_proved(findings):
    [found] = findings("identity", ["F = m * x", "rest = m * (1 - x)"], SHARES, identity('holds = "F + rest == m"'))
    assert (found.level, found.subject, found.text) == ("pass", "mine", "Proved.")


def test_a_refutation_gives_the_point_the_cause_and_the_effect(findings):
    [found] = findings("identity", ["F = m - rest", "rest = m * (1 + x)"], SHARES, identity('holds = "F / m == x"'))
    assert found.level == "fail"
    assert "At m = 8, x = 0.25, the left side is -0.25 and the right 0.25." in found.text
    assert "- for the + before x in equation 2 (rest): as written, F is wrong in sign (-2 for 2 kg)" in found.text


def test_a_wrong_number_is_solved_for(findings):
    [found] = findings("identity", "F = V * rho / 4", VENT, identity('holds = "2 * F / V == rho"'))
    assert "2 for 4 in equation 1 (F): as written, F is 50 % too low (1.75 for 3.5 kg/h)" in found.text


def test_without_a_simple_repair_the_other_side_gives_the_effect(findings):
    [found] = findings("identity", "F = m * x * x", SHARES, identity('holds = "F == m * x"'))
    assert "It rests on equation 1 (F)." in found.text
    assert "F is 75 % too low (0.5 for 2 kg)" in found.text


def test_an_identity_that_cannot_be_settled_says_so(findings):
    [found] = findings("identity", "F = m * sin(x)**2", SHARES, identity('holds = "F + m * cos(x)**2 == m"'))
    assert found.level == "note"
    assert found.text.startswith("Neither proved nor refuted")


@pytest.mark.parametrize(("tolerance", "level"), [(0.01, "pass"), (0.001, "fail")])
def test_a_published_value_has_a_tolerance(findings, tolerance, level):
    rest = identity("given = { V = 3, rho = 0.716 }", 'holds = "F == 2.14"', f"tolerance = {tolerance}")
    assert findings("identity", "F = V * rho", VENT, rest)[0].level == level


@pytest.mark.parametrize(("condition", "level"), [('if = "x > 0"', "pass"), ("", "fail")])
def test_a_condition_narrows_the_claim(findings, condition, level):
    rest = identity('holds = "F == m * x"', condition)
    assert findings("identity", "F = m * max(x, 0)", SHARES, rest)[0].level == level


def test_no_value_at_the_examples_fails_and_does_not_pass_as_vacuous(findings):
    [found] = findings("identity", "F = m * sqrt(-1 - x**2)", SHARES, identity('holds = "F == m"'))
    assert (found.level, found.text[:22]) == ("fail", "It has no valid value,")


def test_a_file_without_identities_is_told_what_that_misses(findings):
    [found] = findings("identity", "F = V * rho", VENT)
    assert (found.level, found.subject) == ("note", "none declared")


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        (identity('hold = "F == 1"'), "Did you mean 'holds'"),
        (identity('title = "x"'), "add the key `holds`"),
        (identity('holds = "F = V * rho"'), "not of the form 'left == right'"),
        (identity('holds = "F > 0"'), "not of the form 'left == right'"),
        (identity('holds = "F == V * rh"'), "unknown symbol 'rh'"),
        (identity('holds = "F == open(V)"'), "not a function"),
        (identity('holds = "F == 1"', 'when = { option = "A" }'), "unknown choice 'option'"),
        (identity('holds = "F == 1"', 'for = { k = "gases" }'), "unknown set 'gases'"),
        (identity('holds = "F == 1"', "given = { W = 1 }"), "unknown symbol 'W'"),
        (identity('holds = "F == 1"', "given = { V = nan }"), "unknown symbol 'nan'"),
        (identity('holds = "F == 1"', "let = { V = 1 }"), "set it in `given`"),
        (identity('holds = "F == 1"', 'given = { V = "F" }'), "form a cycle"),
        (identity('holds = "F == n"', "free = { n = [2, 1] }"), "the lower first"),
        (identity('holds = "F == n"', "free = { n = [1, 2] }", "let = { n = 1 }"), "Keep one"),
        (identity('holds = "F == 1"', "tolerance = 5"), "tolerance"),
        (identity('holds = "F == 1"', "cases = [{ tolerance = 0.1 }]"), "unknown key 'tolerance'"),
        ("[identities]\nmine = 3", "a table"),
        ('[audit]\nempirical = { V = "a fit" }', "unknown symbol with an equation 'V'"),
        ("".join(f'[identities.i{n}]\nholds = "F == F"\n' for n in range(101)), "limit of 100 identities"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_faulty_declaration_is_bad_input(draft, rest, words):
    outcome = gasflow("audit", draft("F = V * rho", VENT, rest))
    assert outcome.code == 2
    assert "draft.toml" in outcome.err
    assert words in outcome.err


def test_a_chain_that_explodes_when_multiplied_out_still_ends(draft):
    symbols = {f"s{n}": "1" for n in range(40, -1, -1)} | {"y": "1"}
    formulas = [f"s{n + 1} = (s{n} + y)**2 / (1 + s{n}**2 + y**2)" for n in range(40)]
    outcome = gasflow("audit", draft(formulas, symbols, identity('holds = "s40 * (y + 1) == s40 * y + s40"')))
    assert outcome.code == 0
    assert "Neither proved nor refuted" in outcome.out
