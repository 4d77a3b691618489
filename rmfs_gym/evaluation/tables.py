"""A table of text cells, written for a terminal, Markdown, LaTeX or a notebook."""

import html
import re
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions
from rich.text import Text

from rmfs_gym.errors import MissingExtraError
from rmfs_gym.terminal import encodable, folded, terminal_width

GUTTER = 2
LATEX = {sign: "\\" + sign for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "µ": r"$\mu$",
    "€": "EUR",
}


class ReportTable(NamedTuple):
    """The first column names the rows. A heading may break into lines at `\\n`."""

    title: str
    note: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def text(self, width: int, encoding: str | None = None) -> str:
        """Columns that do not fit follow in a further block, so nothing is cut or left out."""
        heights = [heading.count("\n") + 1 for heading in self.header]
        columns = [
            [
                encodable(cell, encoding)
                for cell in (*[""] * (max(heights) - height), *heading.split("\n"), *cells)
            ]
            for height, heading, *cells in zip(heights, self.header, *self.rows, strict=True)
        ]
        blocks = "\n\n".join("\n".join(block) for block in _blocks(columns, width))
        title, note = (folded(encodable(text, encoding), width) for text in self[:2])
        return "\n".join([*title, blocks, *note])

    def markdown(self) -> str:
        rule = ["---", *["--:"] * (len(self.header) - 1)]
        head, *body = ([re.sub(r"([|*<\\])", r"\\\1", c) for c in row] for row in self._flat())
        lines = [f"| {' | '.join(row)} |" for row in (head, rule, *body)]
        note = re.sub(r"^\*", r"\\*", self.note, flags=re.MULTILINE)
        title = self.title.replace("\n", ". ")
        return "\n".join([f"## {title}", "", *([note, ""] if note else []), *lines, ""])

    def latex(self) -> str:
        """A `tabular` that needs no package. Its title and note are comments."""
        head, *body = (
            " & ".join("".join(LATEX.get(sign, sign) for sign in cell) for cell in row) + r" \\"
            for row in self._flat()
        )
        about = encodable(f"{self.title}\n{self.note}", "ascii")
        begin = rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}"
        lines = [begin, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}", ""]
        return "\n".join([*(f"% {line}" for line in about.splitlines()), *lines])

    def html(self) -> str:
        def row_of(cells: Sequence[str], tag: str) -> str:
            sides = ["left", *["right"] * (len(cells) - 1)]
            return "".join(
                f'<{tag} style="text-align:{side};white-space:nowrap">{_lines(cell)}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )

        body = "".join(f"<tr>{row_of(row, 'td')}</tr>" for row in self.rows)
        return (
            f"<p><b>{_lines(self.title)}</b></p><table><thead><tr>{row_of(self.header, 'th')}</tr>"
            f"</thead><tbody>{body}</tbody></table><p><small>{_lines(self.note)}</small></p>"
        )

    def _flat(self) -> list[list[str]]:
        return [[" ".join(cell.split()) for cell in row] for row in (self.header, *self.rows)]


class Tabular:
    """Shows as its tables: when printed, with Rich, and in a notebook."""

    def _tables(self) -> Sequence[ReportTable]:
        raise NotImplementedError

    def __str__(self) -> str:
        return self._text(terminal_width(), getattr(sys.stdout, "encoding", None))

    def __repr__(self) -> str:
        return str(self)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Text]:
        yield Text(self._text(options.max_width, options.encoding))

    def _repr_html_(self) -> str:
        return "\n".join(table.html() for table in self._tables())

    def _text(self, width: int, encoding: str | None) -> str:
        return "\n\n".join(table.text(width, encoding) for table in self._tables())


def data_frame(rows: Sequence[Mapping[str, Any]]) -> Any:
    try:
        import pandas
    except ImportError as error:
        raise MissingExtraError("a data frame needs pandas: run pip install pandas") from error
    return pandas.DataFrame(rows)


def _lines(text: str) -> str:
    return html.escape(text).replace("\n", "<br>")


def _blocks(columns: list[list[str]], width: int) -> Iterator[list[str]]:
    names, *rest = columns
    sizes = [GUTTER + max(map(cell_len, column)) for column in rest]
    # A name that would leave too little room gets a line of its own.
    room = min(width // 2, width - max(sizes))
    margin = max((size for size in map(cell_len, names) if size <= room), default=0)
    while rest:
        count = 1
        while count < len(rest) and margin + sum(sizes[: count + 1]) <= width:
            count += 1
        lines: list[str] = []
        for name, *cells in zip(names, *rest[:count], strict=True):
            if cell_len(name) > margin:
                lines, name = [*lines, name], ""
            padded = (" " * (n - cell_len(c)) + c for n, c in zip(sizes, cells, strict=False))
            lines.append((name + " " * (margin - cell_len(name)) + "".join(padded)).rstrip())
        yield [line for line in lines if line]
        rest, sizes = rest[count:], sizes[count:]
