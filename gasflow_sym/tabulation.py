"""Plain text tables."""

from collections.abc import Sequence


def printable(text: object) -> str:
    """Users' text without the control characters that a terminal would act on."""
    return "".join(each if each.isprintable() or each == "\n" else repr(each)[1:-1] for each in str(text))


def tabulate(headers: Sequence[str], rows: Sequence[Sequence[str]], align: str = "", indent: str = "  ") -> str:
    """`align` has < or > for each column. Without headers there is no header line."""
    lines = [
        [printable(" ".join(cell.split())) for cell in line] for line in ([headers] if headers else []) + list(rows)
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    sides = align.ljust(len(widths), "<")
    return "\n".join(
        (
            indent + "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(line, sides, widths, strict=True))
        ).rstrip()
        for line in lines
    )
