from display_samples import hostile

from gasflow_sym.declarations.editions import builtin_files
from gasflow_sym.declarations.loader import load
from gasflow_sym.declarations.selection import select
from gasflow_sym.reports.notebook import equation_latex, selection_html, table_html


def test_a_model_shows_its_own_equations_only():
    page = selection_html(select(load("cdm-mass-flow"), {"option": "C"}, {"R_u": 8314.46}))
    assert [number for number in range(1, 18) if f">equation {number}</td>" in page] == [9, 10, 11]
    assert page.count("<math ") == 3
    assert "option = C, gas = CH4" in page
    assert "<code>V_t_wb</code></td><td>m³/h" in page
    assert "<code>R_u</code> = 8314.46" in page


def test_every_built_in_model_displays():
    for methodology in map(load, builtin_files()):
        choices = {key: value for key, value in (*methodology.precompiled, {})[0].items() if key != "inputs"}
        assert selection_html(select(methodology, choices, None)).count("<math ") >= 2


def test_an_equation():
    twelve = next(each for each in load("a64-mass-flow").equations if each.number == "12")
    assert equation_latex(twelve) == (
        r"$\displaystyle V_{t,\mathrm{db}} = \frac{M_{t,\mathrm{db}}}{\rho_{t,\mathrm{db}}} \qquad \text{(12)}$"
    )


def test_hostile_text_stays_text(tmp_path):
    methodology = hostile(tmp_path)
    page = selection_html(select(methodology, {}, None))
    assert "&lt;script&gt;" in page
    assert not any(tag in page for tag in ("<script", "<img", "<b>"))
    assert all(equation_latex(each).count("$") == 2 for each in methodology.equations)


def test_a_table_escapes_everything_and_aligns_numbers():
    page = table_html("<i>", ["<b>", "u"], [["<script>", -1.5], ["=1+1", None]])
    assert "<caption>&lt;i&gt;</caption>" in page
    assert '<th>&lt;b&gt;</th><th class="number">u</th>' in page
    assert '<td>&lt;script&gt;</td><td class="number">-1.5</td>' in page
    assert '<td>=1+1</td><td class="number"></td>' in page
