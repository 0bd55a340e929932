"""A ranking of failures or of new links, in the sentences and columns of the terminal and page."""

from typing import TYPE_CHECKING

from sensornet.report.wording.findings import Columns, Row
from sensornet.report.wording.text import ABSENT, is_known, number, point_name, with_margin
from sensornet.support.words import counted

if TYPE_CHECKING:
    from sensornet.study.ranking.ranker import Ranking

_NOTHING_DB = 0.005  # which is printed as 0.00


def heading(ranking: "Ranking") -> str:
    return f"{ranking.label}, {point_name(ranking.swept)}" if ranking.swept else ranking.label


def lead(ranking: "Ranking") -> list[str]:
    table = ranking.table
    first, rivals = table.iloc[0].to_dict(), int((table["tier"] == 1).sum()) - 1
    if not is_known(first["difference_db"]):
        return [_without_a_figure(ranking, first)]
    sign, size = -1 if ranking.adds_links else 1, abs(first["difference_db"])
    is_unclear = first["difference_low_db"] <= 0 <= first["difference_high_db"]
    if sign * first["difference_db"] < _NOTHING_DB or is_unclear:
        if ranking.adds_links:
            return ["The first row does not clearly lower the MSD."]
        return ["The first row does not clearly raise the MSD."]
    if ranking.adds_links:
        sentences = [f"Adding {first['failure']} lowers the MSD most, by {size:.2f} dB."]
    else:
        sentences = [f"Losing {first['failure']} raises the MSD most, by {size:.2f} dB"]
        cut_off = first["cut_off_nodes"]
        sentences[0] += f", and cuts off {counted(cut_off, 'node')}." if cut_off else "."
    if rivals:
        following = "the next row" if rivals == 1 else f"the next {rivals:,} rows"
        if first["method"] == "theory":
            sentences.append(f"It ties with {following}.")
        elif is_known(first["difference_high_db"]):
            sentences.append(f"The runs cannot tell it from {following}.")
        else:
            sentences.append("One run cannot tell any rows apart.")
    return sentences


def _without_a_figure(ranking: "Ranking", first: Row) -> str:
    if ranking.table["diverged_runs"].all():
        return "Runs diverge in every row. Lower the step."
    if first["diverged_runs"]:
        return f"Losing {first['failure']} makes {counted(first['diverged_runs'], 'run')} diverge."
    return "There is no MSD to compare with: the study itself diverges, or no node is left."


def method(ranking: "Ranking") -> str:
    methods = set(ranking.table["method"])
    how = "by the exact theory" if methods == {"theory"} else "by paired runs"
    if len(methods) > 1:
        how = "by the exact theory, or by paired runs where it declines"
    if ranking.searched is None:
        return f"All {len(ranking.table):,} choices were tried, {how}."
    return (
        f"This was a search, which may have missed a worse set. It screened {ranking.searched:,} "
        f"sets, and measured the worst {len(ranking.table)} {how}."
    )


def columns(ranking: "Ranking", top: int) -> Columns:
    table = ranking.table.head(top)
    rows, is_tied = table.to_dict("records"), table["tier"].duplicated()
    places = ["=" if tied else str(row["rank"]) for row, tied in zip(rows, is_tied, strict=True)]
    node = "best_node" if ranking.adds_links else "worst_node"
    cells = {
        "Rank": places,
        "New link" if ranking.adds_links else "Failure": list(table["failure"]),
    }
    if ranking.adds_links:
        cells["Length"] = [f"{row['length']:.3g}" for row in rows]
    elif table["cut_off_nodes"].any():
        cells["Nodes cut off"] = [f"{row['cut_off_nodes']:,}" for row in rows]
    return cells | {
        "Change in MSD (dB)": list(map(_change, rows)),
        "Helps most" if ranking.adds_links else "Hurts most": [
            f"node {row[node]}" if abs(row[f"{node}_difference_db"]) >= _NOTHING_DB else ABSENT
            for row in rows
        ],
        "Its change (dB)": [number(row[f"{node}_difference_db"], "+z.2f") for row in rows],
    }


def _change(row: Row) -> str:
    if row["diverged_runs"]:
        return f"diverged in {counted(row['diverged_runs'], 'run')}"
    high = row["difference_high_db"] if row["method"] == "runs" else None
    return with_margin(row["difference_db"], high, "+z")


def legend(rankings: list["Ranking"], top: int) -> list[str]:
    shown, sentences = [ranking.table.head(top) for ranking in rankings], []
    if any((table["method"] == "runs").any() for table in shown):
        sentences.append("± is the paired 95% interval over runs.")
    if any(table["tier"].duplicated().any() for table in shown):
        sentences.append("= marks a row that cannot be told from the numbered row above it.")
    if any(table["failure"].str.contains(r"(?:^| \+ )node ").any() for table in shown):
        sentences.append("A failed node's own error is left out.")
    return sentences
