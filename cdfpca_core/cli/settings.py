"""A flag for every setting."""

import argparse
from dataclasses import MISSING, fields, replace
from typing import Any

from cdfpca_core.project.work import Project
from cdfpca_core.settings import SPECS, Period, Settings

_METAVARS = {"str": "COL", "date": "DATE", "int": "N", "float": "X"}


def add_settings_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("analysis", "Dates are inclusive, such as 2019-04-18.")
    for entry in fields(Settings):
        spec = SPECS[entry.name]
        options: dict[str, Any] = {"dest": entry.name, "required": entry.default is MISSING}
        text = spec.help
        if spec.kind is bool:
            options |= {"action": "store_true"}
        elif spec.kind is Period:
            options |= {"action": "append", "nargs": 2, "metavar": ("START", "END")}
        elif entry.name == "interaction":
            options |= {"nargs": 2, "metavar": "COL"}
        else:
            options |= {
                "action": "append" if spec.many else "store",
                "type": spec.kind if spec.kind in (int, float) else str,
                "choices": spec.choices,
                "metavar": None if spec.choices is None else "|".join(map(str, spec.choices)),
            }
            options["metavar"] = options["metavar"] or _METAVARS[spec.kind.__name__]
            if entry.default not in (MISSING, None, ()):
                text += f" Default: {entry.default}."
        if options.get("action") == "append":
            text += " May be repeated."
        group.add_argument(spec.flag, help=text.replace("%", "%%"), **options)
    group.add_argument(
        "--recommended",
        action="store_true",
        help="Add the terms and the screening that Phase I supports, and print them as flags.",
    )


def settings_from_arguments(args: argparse.Namespace) -> Settings:
    given = {name: getattr(args, name) for name in SPECS}
    return Settings(**{name: value for name, value in given.items() if value is not None})


def with_recommended(project: Project, args: argparse.Namespace) -> Project:
    """With ``--recommended``, add to the settings and say what was added."""
    if not args.recommended:
        return project
    # Imported here, so that the daily commands do not wait for it.
    from cdfpca_core.explain.recommendation import recommend

    advice = recommend(project.readings(), project.chosen_settings())
    print(advice.text)
    return replace(project, settings=advice.applied(project.chosen_settings()))


def add_offset_argument(parser: argparse.ArgumentParser) -> None:
    """For a command that keeps the model frozen."""
    parser.add_argument(
        SPECS["offsets"].flag,
        dest="offsets",
        action="append",
        default=[],
        metavar="DATE",
        help=f"{SPECS['offsets'].help} It is kept in the project. May be repeated.",
    )
