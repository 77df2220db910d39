"""report.html: one page that holds its own styles and pictures."""

from __future__ import annotations

import base64
import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import jinja2
from ruamel.yaml import YAML

from simulator import __version__
from simulator.output.report import answer, detail_tables, main_table
from simulator.results.model import Outcome

if TYPE_CHECKING:
    from simulator.plots.figures import Picture

MOST_ROWS_BEFORE_PLOT = 10


def template(name: str) -> jinja2.Template:
    """A page's template from this folder, which escapes all text."""
    source = Path(__file__).with_name(name).read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    return environment.from_string(source)


def report_html(outcome: Outcome, pictures: Sequence[Picture], timeline: str | None = None) -> str:
    """The report with its ``pictures``, and with a link to the file ``timeline`` if there is one."""
    return template("report.html").render(
        outcome=outcome,
        answer=answer(outcome).split("\n"),
        causes=getattr(outcome, "peak_causes", {}),
        timeline=timeline,
        main=(main := main_table(outcome)),
        main_is_short=len(main.rows) <= MOST_ROWS_BEFORE_PLOT,
        details=detail_tables(outcome),
        libraries=getattr(outcome, "library_versions", {}),
        pictures=[(_data_url(picture), picture.caption) for picture in pictures],
        scenario=_yaml(outcome.scenario),
        version=__version__,
    )


def _data_url(picture: Picture) -> str:
    return f"data:{picture.media_type};base64,{base64.b64encode(picture.content).decode()}"


def _yaml(data: object) -> str:
    yaml, text = YAML(), io.StringIO()
    yaml.default_flow_style = None
    yaml.dump(data, text)
    return text.getvalue()
