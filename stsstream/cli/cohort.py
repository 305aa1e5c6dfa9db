"""`stsstream cohort`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from ..adapters.text import printable
from ..errors import InputError, writing_to
from .text_table import print_table

# The columns that are printed, where a table has them. The files have all.
SHOWN = (
    "measure outcome subject condition term group reference adjusted_for n reference_n mean reference_mean cohens_d "
    "welch_p welch_p_fdr rank_sum_p auc age_adjusted_auc direction cutoff sensitivity specificity icc estimate ci_low "
    "ci_high p p_fdr r_squared days against_days icc_median a_score f_score cluster"
)
MOST_PRINTED = dict.fromkeys(("ranking", "settings", "first-rises"), 15)  # rows, of those that run to hundreds
# Patterns of columns: what is analysed by default, and what is ranked beside it, as by Tulipani et al. 2022.
USUAL_MEASURES = (
    r"(rises|sitting_min)_per_day|(in_bed_min|night_trips)_per_night|(first_rise_)?[af]_score"
    r"|rise_(duration_s|max_acc_ms2|min_acc_ms2|sparc)_(median|cv)|rise_peak_vertical_speed_ms_median"
    r"|sit_duration_s_median|(30s|60s)_(\w+ed_)?repetitions|(5x|tug)_(\w+ed_)?(total|to_standing)_s"
)
FEATURES = (
    r"(?!tug_\w+_(mean|min|max|p9?5)$)"  # of a single rise, they would only repeat the median
    r"(\w+_)?(rise|sit)_(chest_)?(duration_s_\w+|band_(\w+_(mean|median|cv)|peak\w+p95|min\w+p5))|tug_\w*walk_s"
)


def cohort(
    out: Annotated[Path, typer.Argument(metavar="OUT", hidden=True)],
    group: Annotated[str | None, typer.Option(metavar="COLUMN", help="The column whose groups are compared.")] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="NAME", help="The group that the others are compared with.")
    ] = None,
    scale: Annotated[str | None, typer.Option(metavar="COLUMN", help="A clinical scale to regress on.")] = None,
    measure: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="In place of the papers' measures; may be repeated.")
    ] = None,
    compare: Annotated[
        tuple[str, str] | None, typer.Option(metavar="BEFORE AFTER", help="Two visits of the same people.")
    ] = None,
    covariate: Annotated[list[str] | None, typer.Option(metavar="COLUMN", help="Adjust for it; repeatable.")] = None,
    over: Annotated[Literal["days", "visits"] | None, typer.Option(help="Fit a mixed model over these.")] = None,
    days: Annotated[int, typer.Option(metavar="N", min=2, max=14, help="What fewer days are compared with.")] = 6,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Seeds the drawing of days.")] = 0,
) -> None:
    """Statistics over a study's tables.

    OUT is the folder that study wrote. The results describe groups, and diagnose nobody.
    """
    if not (find_spec("statsmodels") and find_spec("sklearn")):
        raise InputError("cohort needs statsmodels and scikit-learn; install the extra with: pip install '.[stats]'")
    from ..studies.cohort import _designs as designs
    from ..studies.cohort import plots
    from ..studies.cohort._methods import SENTENCES, methods
    from ..studies.cohort.analyses import Cohort, with_fdr
    from ..studies.cohort.study_tables import People
    from ..studies.recordings.plot import save

    people = People(out := out.expanduser())
    tables, figures = {name: list[Any]() for name in SENTENCES}, dict[str, Any]()
    measures = list(dict.fromkeys(map(people.column, measure))) if measure else people.matching(USUAL_MEASURES)
    people.notes += [] if measures else ["None of the usual measures has a value; name columns with --measure."]
    has_tests = any(name.endswith("_tests") for name in people.derived)
    features = measures if measure or not has_tests else [*measures, *people.matching(FEATURES)]
    group, scale = people.column(group) if group else "", scale and people.column(scale)
    covariates = list(map(people.column, covariate or ()))
    if covariates and (group in covariates or not (group or over)):
        raise InputError("--covariate adjusts a comparison; add --over, or --group with another column")
    analyses = Cohort(people, measures, group, reference, covariates)
    if group:
        by_measure = analyses.by_group("groups", measures)
        tables |= {"groups": analyses.groups(by_measure), "roc": analyses.roc(by_measure)}
        if tables["groups"]:
            figures |= {"groups": plots.groups_plot(by_measure), "roc": plots.roc_plot(by_measure, tables["roc"])}
        if has_tests and (rows := analyses.ranking(by_feature := analyses.by_group("ranking", features))):
            tables["ranking"], figures["ranking"] = rows, plots.roc_plot(by_feature, rows)
    tables["settings"] = with_fdr(designs.between_settings(analyses, features))
    if compare:
        tables["paired"] = with_fdr(designs.before_and_after(analyses, compare))
    if group and (compare or covariates):
        tables["adjusted"] = with_fdr(designs.adjusted(analyses, compare))
    if over:
        tables["mixed"] = with_fdr(designs.over_time(analyses, over == "visits"))
    tables |= {"test-retest": list(analyses.test_retest()), "days": analyses.days(days, seed)}
    if tables["days"]:
        figures["days"] = plots.days_plot(tables["days"])
    if scale and (rows := analyses.regressions(scale)):
        tables["regression"], figures["regression"] = rows, plots.regression_plot(analyses.at_first, scale, rows)
    first_rises = people.first_rises.join(people.texts(group).rename("group")).rename_axis(["subject", "condition"])
    tables["first-rises"] = first_rises.reset_index().to_dict("records")
    settings = {"group": group, "reference": reference, "covariates": ", ".join(covariates), "scale": scale}
    settings |= {"visits": " and ".join(compare or ()), "over": over, "days": str(days), "seed": str(seed)}
    _write(out / "cohort", tables | {"left-out": people.left_out}, methods(out, filter(tables.get, tables), settings))
    for name, figure in figures.items():
        save(figure, out / "cohort" / f"{name}.png")
    for name, rows in tables.items():
        if shown := rows[: MOST_PRINTED.get(name)]:
            print(f"{SENTENCES[name]} ({len(shown)} of the {len(rows)} rows of {name}.csv):")
            print_table([{column: row[column] for column in SHOWN.split() if column in row} for row in shown], ".3g")
            print()
    where = f"The tables, figures and methods.txt are in {out / 'cohort'}. They describe groups, and diagnose nobody."
    for note in dict.fromkeys([*people.notes, *people.left_out.lines(), where]):
        print(printable(note))


def _write(folder: Path, tables: dict[str, list[Any]], paragraph: str) -> None:
    """Nothing is left of an earlier run, which may have had other groups."""
    from ..adapters.files.private import make_private_folder, write_private
    from ..studies.study.tables import table_writer

    with writing_to(folder, "close it if it is open"):
        make_private_folder(folder)
        write_private(folder / "methods.txt", f"{printable(paragraph)}\n".encode())
        for name, rows in tables.items():
            for ending in ("csv", "png"):
                (folder / f"{name}.{ending}").unlink(missing_ok=True)
            if rows:
                with table_writer(folder / f"{name}.csv", list(rows[0])) as write:
                    for row in rows:
                        write(row)
