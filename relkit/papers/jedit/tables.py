"""The study's tables, with the sentences that read them."""

import pandas as pd

from relkit.papers.jedit import graphs, prediction
from relkit.papers.jedit.printed import metric_categories
from relkit.papers.jedit.run import CONTRARY_READINGS, HALF_DIGIT, Run
from relkit.study import Study, listing, plain, say


def table_3(study: Study, run: Run) -> None:
    table = pd.concat([run.paper.table_3, run.example.means.to_frame("Mean").T])
    study.table(table.rename(columns=str.upper), "table_3", "**Table III.** The classes of the browser module.")


def table_4(study: Study, run: Run) -> None:
    columns = {"value": "values", "defect_prone": "dpc", "computed": "RI (%)"}
    table = {
        metric.upper(): {title: ", ".join(f"{cell:g}" for cell in rows[name]) for name, title in columns.items()}
        for metric, rows in run.example.points.items()
    }
    study.table(pd.DataFrame(table).T.rename_axis("metric"), "table_4", "**Table IV**, with the influence computed.")


def equation_7(study: Study, run: Run) -> None:
    example = run.example
    table = pd.DataFrame(example.fits, run.paper.equation_7.columns).T
    table = table.assign(mean=example.means, influence=example.influences)
    table["from printed coefficients"] = example.rounded_influences
    caption = "**Eq. 7 at full precision**, and each influence in percent."
    study.table(table.rename(index=str.upper), "equation_7", caption, ".6g")


def table_1(study: Study, run: Run) -> None:
    sizes = run.latest["module"].value_counts().sort_index().rename("classes counted")
    unplaced = (name for rows in run.versions.values() for name in rows.loc[rows["module"].isna(), "class"])
    packages = sorted({name.rpartition(".")[0] for name in unplaced})
    caption = f"**Table I.** The modules of version {plain(list(run.versions)[-1])}. "
    caption += f"Packages in no module, in any version: {listing(packages[:10])}."
    study.table(run.paper.table_1.join(sizes) if run.is_jedit else sizes, "table_1", caption)


def table_2(study: Study, run: Run) -> None:
    table = run.latest[metric_categories()["coupling"]].corr("spearman").rename(index=str.upper, columns=str.upper)
    study.table(table, "table_2", "**Table II.** Correlations of the coupling metrics.", ".3f")


def selection(study: Study, run: Run) -> None:
    study.table(run.selection, "selection", "**The most representative metric** of each category.")


def table_5(study: Study, run: Run) -> None:
    if run.classes is None:
        study.table(run.paper.table_5, "table_5", "**Table V**, as printed. Module reliabilities in percent.", ".3f")
        return
    table = run.computed
    if run.is_jedit:
        table = pd.concat({"ours": table, "printed": run.paper.table_5}, axis="columns")
        table = table.swaplevel(axis="columns").sort_index(axis="columns")
    study.table(table, "table_5", "**Table V.** Module reliabilities in percent.", ".3f")
    outside = run.computed.stack().loc[lambda values: (values < 0) | (values > 100)]
    named = listing(f"{module} {version}" for module, version in outside.index[:10])
    say(f"Values outside 0 to 100%: {named}{f', of {len(outside)} in all' * (len(outside) > 10)}.")
    if run.is_jedit:
        say(
            f"Of the {len(run.gaps)} printed cells, {(run.gaps <= HALF_DIGIT).sum()} match ours to their last digit. "
            f"The mean gap is {run.gaps.mean():.2f} percentage points."
        )


def module_readings(study: Study, run: Run) -> None:
    tables = run.by_open_reading | run.by_reading(CONTRARY_READINGS)
    gaps = pd.DataFrame({name: (table - run.paper.table_5).stack().dropna().abs() for name, table in tables.items()})
    medians = pd.DataFrame({name: table.loc[run.paper.table_5.index].median() for name, table in tables.items()})
    columns = {
        "mean gap": gaps.mean(),
        "largest gap": gaps.max(),
        "cells within 0.01": (gaps < 0.01).sum(),
        "rises of the median": (medians.diff() > 0).sum(),
    }
    caption = (
        "**Distance from the printed Table V**, in percentage points. The last column counts the steps between "
        f"versions, of {len(medians) - 1}, at which the median module improves."
    )
    study.table(pd.DataFrame(columns).rename_axis("reading"), "module_readings", caption, ".3f")


def forced_cells(study: Study, run: Run) -> None:
    table = pd.DataFrame({"printed": run.forced, "ours": run.computed.stack()[run.forced.index]})
    caption = "**The cells of Table V that Eq. 6 to 8 force to 100%.**"
    study.table(table.rename_axis(["module", "version"]), "forced_cells", caption, ".3f")


def bounds(study: Study, run: Run) -> None:
    caption = "**Bounds on the system**, in percent. The last column is the ceiling, which binds only version 4.3."
    if run.is_jedit:
        caption += " Beside what core would need is our own value for it, from Eq. 6 to 8."
    study.table(run.bounds, "bounds", caption, ".3f")


def system_readings(study: Study, run: Run) -> None:
    table = run.by_graph.copy()
    if not run.agrees_with_paper:
        table.loc["your parameters, which contradict the paper"] = run.system
    table.loc["printed in the paper"] = run.paper.figure_6["structural"]
    caption = f"**System reliability in percent**, with core at {run.settings.core_reliability:g}%."
    study.table(table, "system_readings", caption, ".3f")
    measured = run.by_graph.loc[list(graphs.MEASURED)]
    say(
        f"The {len(measured)} graphs from the source give version 4.3 from {measured['4.3'].min():.1f}% to "
        f"{measured['4.3'].max():.1f}%. On {(measured['4.1'] < measured['4.0']).sum()} of them, as in the paper, "
        "version 4.1 is less reliable than 4.0."
    )


def criticality_ranks(study: Study, run: Run) -> None:
    caption = f"**Rank by criticality** among the {run.ranks.shape[1]} modules of version 4.3; 1 is the most critical."
    study.table(run.ranks[["core", "msg", "syntax"]].rename_axis("graph", columns=None), "criticality_ranks", caption)


def own_criticality(study: Study, run: Run) -> None:
    if run.own_system is None:
        say("*This run has no transfer expressions of yours.*")
        return
    caption = f"With your transfer expressions the system reliability is {run.own_reliability:.3f}%. "
    table = graphs.criticality(*run.own_system, run.settings.step)
    study.table(table, "own_criticality", f"{caption}**Criticality of its modules:**", rows=30)


def other_projects(study: Study, run: Run) -> None:
    for name in sorted(run.reliabilities.keys() & {"ant", "camel"}):
        caption = f"**{name.capitalize()}.** Module reliabilities in percent."
        study.table(run.reliabilities[name], f"modules_{name}", caption, ".2f")


def against_size(study: Study, run: Run) -> None:
    table = run.against_size
    caption = (
        "**Rank correlation with a module's bugs.** The lead of unreliability over size has a 95% interval, from "
        "resampling the release's modules. The last column correlates unreliability with bugs per unit of size."
    )
    if run.reading.bugs_from == "same":
        caption += " **This run's reading sees the bugs on which it is judged, so the test is not fair.**"
    study.table(table, "prediction", caption, ".2f")
    if len(both := table.dropna(subset=["size", "unreliability"])):
        say(
            f"Size is the better guide in {(both['size'] > both['unreliability']).sum()} of {len(both)} releases. Its "
            f"mean correlation is {both['size'].mean():.2f}, against {both['unreliability'].mean():.2f}."
        )


def contest(study: Study, means: pd.DataFrame) -> None:
    columns, lines = {}, []
    for target, products in means.round(9).groupby("target", sort=False):
        average, wins = products.mean(), products.gt(products[prediction.SIZE], axis="index").sum()
        columns[f"{target}: mean correlation"] = average
        columns[f"{target}: beats size in"] = wins.map(f"{{}} of {len(products)}".format).drop(prediction.SIZE)
        baseline = average[list(prediction.BASELINES)].idxmax()
        better = average.index[average > average[baseline]]
        winners = listing(better) if len(better) else "no method"
        lines.append(f"In ranking by {target}, the best baseline ({baseline}) is beaten on average by {winners}.")
    table = pd.DataFrame(columns, means.columns).rename_axis("guide")
    study.table(table, "contest_means", "**The contest in numbers.** Each product counts once.", ".2f")
    say(" ".join(lines))
