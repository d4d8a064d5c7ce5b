"""The reference pages against the code that they describe."""

import inspect
import re
import tomllib
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import get_args, get_origin

import pytest
import typer
from pydantic import BaseModel

import cosim
from cosim.cli import app
from cosim.files.settings import TableSettings
from cosim.scenario.profile import Period, Profile
from cosim.sweep.plan import SweepFile, read_plan

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def unnamed(names, text):
    """Those of ``names`` that stand in no `code` of ``text``."""
    code = " ".join(re.findall(r"`+([^`]+)`+", text))
    return [name for name in names if not re.search(rf"(?<![\w-]){name}(?![\w-])", code)]


def under(heading, text):
    return re.search(rf"^#+ {re.escape(heading)}\n(.*?)(?=^#+ |\Z)", text, re.M | re.S)[1]


def models_in(annotation):
    if not get_origin(annotation) and inspect.isclass(annotation):
        return [annotation] if issubclass(annotation, BaseModel) else []
    return [model for inner in get_args(annotation) for model in models_in(inner)]


def tables(model=cosim.Scenario, path=""):
    for name, field in model.model_fields.items():
        for inner in models_in(field.annotation):
            if not issubclass(inner, Profile):
                yield path + name, inner
                yield from tables(inner, f"{path}{name}.")


TABLES = dict(tables())
LISTED = dict(re.findall(r"^\| `\[([\w.]+)\]` \|.*\]\((\S+)\) \|$", page("scenario.md"), re.M))


def test_the_scenario_reference_lists_every_table():
    assert LISTED.keys() == TABLES.keys()


@pytest.mark.parametrize("table", TABLES)
def test_every_key_is_on_the_page_that_the_reference_points_to(table):
    model, target = TABLES[table], LISTED[table]
    keys = [key for key in model.model_fields if f"{table}.{key}" not in TABLES]
    if not target.startswith("#"):
        shared = TableSettings.model_fields if issubclass(model, TableSettings) else ()
        assert not unnamed([key for key in keys if key not in shared], page(target))
        return
    rows = dict(re.findall(r"^\| `(\w+)` \| (.*?) \|", under(table, page("scenario.md")), re.M))
    assert rows.keys() == set(keys)
    for key, default in model().model_dump().items():
        if isinstance(default, str | int | float):
            assert tomllib.loads(f"it = {rows[key].strip('`')}")["it"] == default, key


def test_profiles_csv_settings_and_sweep_files_are_described():
    own = Profile.model_fields.keys() - TableSettings.model_fields.keys()
    assert not unnamed([*own, *Period.model_fields], page("tariffs.md") + page("files.md"))
    assert not unnamed(TableSettings.model_fields, page("files.md"))
    assert not unnamed(SweepFile.model_fields, page("sweeps.md"))


@pytest.mark.parametrize("name", cosim.__all__)
def test_the_api_reference_covers_every_public_name(name):
    thing, text = getattr(cosim, name), page("api.md")
    assert inspect.getdoc(thing)
    assert not unnamed([f"cosim.{name}"], text)
    if inspect.isfunction(thing):
        shown = re.search(rf"`cosim\.{name}\((.*?)\)` \|", text)[1]
        assert re.findall(r"\w+", shown) == list(inspect.signature(thing).parameters)
    elif is_dataclass(thing) and f"### `cosim.{name}`" in text:
        members = [*(field.name for field in fields(thing)), *vars(thing)]
        public = [member for member in members if not member.startswith("_")]
        assert not unnamed(public, under(f"`cosim.{name}`", text))


@pytest.mark.parametrize("name", ["report", "paper"])
def test_the_public_subpackages_have_their_own_pages(name):
    assert not unnamed(import_module(f"cosim.{name}").__all__, page(f"{name}.md"))


def test_every_command_and_every_option_of_run_and_compare_is_listed():
    commands, text = typer.main.get_command(app).commands, page("cli.md")
    assert not unnamed([f"cosim {name}" for name in commands], text)
    options = [p.opts[0] for name in ("run", "compare") for p in commands[name].params]
    assert not unnamed([option for option in options if option.startswith("--")], text)


def test_every_figure_of_a_run_is_defined(quick):
    result = cosim.run(engine="numpy", days=1)
    keys = [*result.kpis, *(field.name for field in fields(result.info))]
    assert not unnamed(keys, page("results.md"))


def test_the_examples_on_the_reference_pages_work(quick, tmp_path, capsys):
    def block(name):
        return re.search(r"```\w+\n(.*?)```", page(name), re.S)[1]

    (tmp_path / "s.toml").write_text(block("scenario.md"), encoding="utf-8")
    assert cosim.Scenario.load(tmp_path / "s.toml").run.days == 90
    assert len(read_plan(tomllib.loads(block("sweeps.md"))).cases) == 12
    exec(block("api.md"), {})
    assert "thermostat" in capsys.readouterr().out
    own = re.search(r"```toml\n(.*?)```", page("own-model.md"), re.S)[1]
    assert cosim.Scenario(**tomllib.loads(own)).plant.state_space.u_min == 0


@pytest.mark.parametrize(
    "path", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name
)
def test_every_link_leads_somewhere(path):
    text = path.read_text(encoding="utf-8")
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        target = path.parent / file if file else path
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
            assert anchor in slugs, f"{file}#{anchor}"
