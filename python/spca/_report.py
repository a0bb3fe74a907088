"""A fitted model as HTML: a table for a notebook, and the program's report."""

import csv
import html
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from . import _core
from ._errors import InputError, warn_of
from ._inputs import index_names, texts_of

MOST_NAMES = 10


@dataclass(frozen=True, repr=False)
class Report:
    """One HTML page that loads nothing. A notebook shows it."""

    html: str

    def _repr_html_(self) -> str:
        style = "width:100%;height:800px;border:1px solid #ddd"
        return f'<iframe sandbox title="spca report" style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'

    def __repr__(self) -> str:
        return f"<spca.Report of {len(self.html):,} characters>"


def _escaped(text: object) -> str:
    """A notebook takes a pair of dollar signs for mathematics."""
    return html.escape(str(text)).replace("$", "<span>$</span>")


def _leading(names: list[str], loading: Any) -> str:
    order = np.argsort(-np.abs(loading), kind="stable")[: np.count_nonzero(loading)]
    text = ", ".join(f"{names[i]}\u00a0{loading[i]:+.2f}" for i in order[:MOST_NAMES])
    return text + (f", and {len(order) - MOST_NAMES} more" if len(order) > MOST_NAMES else "")


def component_table(fields: dict[str, Any], loadings: Any, names: list[str]) -> str:
    components = fields["components"]
    shares = [component["explained_variance_ratio"] for component in components]
    recovered = [component.get("recovered_variance_ratio") for component in components]
    columns = {
        "Component": range(1, len(components) + 1),
        "Variables": [component["cardinality"] for component in components],
        "Share": [f"{share:.2%}" for share in shares],
        "Cumulative": [f"{share:.2%}" for share in np.cumsum(shares)],
        "Recovered": [] if None in recovered else [f"{share:.2%}" for share in np.cumsum(recovered)],
        "Proof": [component["proof"] for component in components],
        "Stability": ["" if c["mean_stability"] is None else f"{c['mean_stability']:.0%}" for c in components],
        "Groups": [", ".join(component["groups"][:MOST_NAMES]) for component in components],
        "Largest loadings": [_leading(names, loading) for loading in loadings],
    }
    shown = {heading: cells for heading, cells in columns.items() if any(cell != "" for cell in cells)}
    left = ' style="text-align:left"'
    rows = ["".join(f"<th{left}>{heading}</th>" for heading in shown)]
    rows += ["".join(f"<td{left}>{_escaped(cell)}</td>" for cell in row) for row in zip(*shown.values(), strict=True)]
    notes = [f"Recipe: {fields['recipe']}."] * bool(fields["recipe"])
    notes += fields.get("claim", [])
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + f"</table><p>{_escaped(' '.join(notes))}</p>"


def _write_colors(path: Path, column: Any, result: _core.Result) -> str:
    texts, samples = texts_of(column), len(result.scores(0))
    names = index_names(column)
    if not set(names) & set(result.sample_names()):
        if len(texts) != samples:
            raise InputError(f"color_by has {len(texts)} values for {samples} samples")
        names = result.sample_names() or [str(i) for i in range(samples)]
    name = str(getattr(column, "name", None) or "class")
    gap = "NA" if np.asarray(column).dtype.kind in "iuf" else "missing"
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = [("sample id", name), *zip(names, (text or gap for text in texts), strict=True)]
        csv.writer(file, quoting=csv.QUOTE_ALL).writerows(rows)
    return name


def draw_report(result: _core.Result, output: Any, color_by: Any, title: str | None) -> Report:
    source = result.fields()["source"]
    request = _core.Request(None)
    if output is not None:
        _core.check_output(os.fsdecode(output), [source], request)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        result.save(str(folder / "result.h5"), request)
        if color_by is not None and not isinstance(color_by, str):
            color_by = _write_colors(folder / "colors.csv", color_by, result)
            request.set("report", "annotations", str(folder / "colors.csv"))
        elif color_by is not None and not source:
            raise InputError("the data was in memory, so color_by needs the values, and not a name")
        if color_by is not None:
            request.set("report", "color-by", color_by)
        request.set("report", "title", title or ("" if source else "Sparse components"))
        request.set("report", "no-dense-pca", "no" if os.path.exists(source) else "yes")
        page = folder / "report.html" if output is None else Path(output)
        warn_of(_core.report(str(folder / "result.h5"), str(page), request))
        return Report(page.read_text(encoding="utf-8", errors="replace"))
