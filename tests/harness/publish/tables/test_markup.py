import re

from sigmalab.harness import table
from sigmalab.harness.publish.tables.latex import as_latex
from sigmalab.harness.publish.tables.markup import as_text
from sigmalab.harness.publish.tables.printed import Number, PrintedTable


def test_a_label_stays_text_in_markdown(swept_folder):
    markdown = table(swept_folder, "mse", format="markdown")
    rows = [line for line in markdown.splitlines() if line.startswith("|")]
    assert {len(re.findall(r"(?<!\\)\|", row)) for row in rows} == {4}
    assert "<b>" not in markdown


def test_numbers_line_up_on_the_decimal_point():
    numbers = [Number("1234.5", "1.2"), Number("0.012", "0.003", "0.011", marked=True), Number("7.25", failures=3)]
    lined_up = PrintedTable("", ["", "x"], [("", [("", [number]) for number in numbers])])
    _head, _rule, *lines = as_text(lined_up).splitlines()
    assert len({line.index(".") for line in lines}) == 1

    def characters(cell):
        """Return what takes up room in a cell of LaTeX, seen or not. All digits are equally wide."""
        return "".join(sorted(re.sub(r"\d", "0", re.sub(r"\\phantom|[{}]", "", cell))))

    after_the_whole_parts = re.findall(r"& \$\d+(.*)\$", as_latex(lined_up))
    assert len(after_the_whole_parts) == 3
    assert len(set(map(characters, after_the_whole_parts))) == 1
