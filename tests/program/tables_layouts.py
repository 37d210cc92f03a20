"""Writes a chain, given by its counts, as the tables that people export. Only the standard library and NumPy are used."""

import csv
import io
from dataclasses import dataclass

import numpy as np

NAME_SETS = [
    ["well", "ill", "away", "home", "work", "gym", "shop"],
    ["AAA", "AA", "A", "BBB", "BB", "B", "CCC"],
    ["new", "old", "next", "head", "tail", "source", "target"],
    ["a;x", "b;y", "c;z", "d;x", "e;y", "f;z", "g;x"],
    ["(0,0)", "(0,1)", "(1,0)", "(1,1)", "(2,0)", "(2,1)", "(2,2)"],
    ["Zone 1", "Zone 2", "Zone 3", "Zone 4", "Zone 5", "Zone 6", "Zone 7"],
    ["n", "p", "q", "rate", "mean", "all", "id"],
    list("0123456"),
    list("1234567"),
    ["10", "20", "35", "40", "55", "60", "75"],
]
ENDS = [("from", "to"), ("Source", "Target"), ("FromState", "ToState"), ("state", "next_state"), ("previous", "current"), ("origin id", "destination id"), ("i", "j")]
SHARES, COUNTS = ["p", "Probability", "prob", "share", "value"], ["n", "count", "Freq", "trips", "weight"]


@dataclass
class Written:
    text: str
    options: list
    names: list  # empty where the table has none


def spell(rows, random, quote_all=False):
    """As CSV with commas, as a European spreadsheet, with tabs or bars, or as R's write.table."""
    delimiter = random.choice([",", ",", ";", "\t", "|", " "])
    if delimiter == " " and any(cell == "" for row in rows for cell in row):
        delimiter = ","
    if delimiter == ";":
        rows = [[repr(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows]
    text = io.StringIO()
    quoting = csv.QUOTE_NONNUMERIC if quote_all and delimiter != ";" else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=random.choice(["\n", "\r\n"])).writerows(rows)
    return text.getvalue()


def dense(counts, names, random, extras):
    counted = "counts" in extras
    values = (counts if counted else counts / counts.sum(axis=1, keepdims=True) * (100 if "percent" in extras else 1)).tolist()
    if "by columns" in extras:
        values = np.transpose(values).tolist()
    header, labels = list(names), list(names)
    if "shuffled" in extras:
        order = random.sample(range(len(names)), len(names))
        header, values = [names[k] for k in order], [[row[k] for k in order] for row in values]
    if "no last row" in extras:
        values, labels = values[:-1], labels[:-1]
    total = random.choice(["Total", "All", "Sum", "Gesamt", "margin"])
    if "row totals" in extras:
        header, values = [*header, total], [[*row, sum(row)] for row in values]
    if "column totals" in extras:
        labels, values = [*labels, total], [*values, [sum(column) for column in zip(*values)]]
    if "sizes" in extras:
        header, values = [*header, "N"], [[*row, random.randint(20, 900)] for row in values]
    if "notes" in extras:
        header, values = [*header, "remark"], [[*row, random.choice(["checked twice", "see text", "", "ok"])] for row in values]
    rows = [header, *values]
    if "names last" in extras:
        rows = [[*row, label] for row, label in zip(rows, ["state", *labels])]
    elif "no row names" not in extras:
        rows = [[label, *row] for row, label in zip(rows, [random.choice(["state", "from"] + [""] * ("index" not in extras)), *labels])]
    if "index" in extras:
        rows = [[k - 1 if k else "", *row] for k, row in enumerate(rows)]
    if "no corner" in extras:
        rows[0] = rows[0][1:]
    if "no header" in extras:
        rows = rows[1:]
    named = not {"no header", "no row names"} <= extras
    return Written(spell(rows, random, "no corner" in extras), ["-kind", "graph"] if counted else [], names if named else [])


def listed(counts, names, random, extras):
    shares = counts / counts.sum(axis=1, keepdims=True)
    pairs = [(i, j) for i, j in zip(*counts.nonzero()) if i != j or "no loops" not in extras]
    if "shuffled" in extras:
        random.shuffle(pairs)
    source, target = ("i", "j") if "by columns" in extras else random.choice(ENDS)
    columns = [[source, *(names[i] for i, _ in pairs)], [target, *(names[j] for _, j in pairs)]]
    if "by columns" in extras:
        columns = [[source, *columns[1][1:]], [target, *columns[0][1:]]]
    if "target first" in extras:
        columns.reverse()
    if "counts" in extras or "both" in extras:
        columns.append([random.choice(COUNTS), *(int(counts[pair]) for pair in pairs)])
    if "counts" not in extras:
        columns.append([random.choice(SHARES), *(float(shares[pair]) * (100 if "percent" in extras else 1) for pair in pairs)])
    if "numbers first" in extras:
        columns.insert(0, columns.pop())
    if "notes" in extras:
        columns.append(["remark", *(random.choice(["checked twice", "ok", ""]) for _ in pairs)])
    if "index" in extras or "no corner" in extras:
        columns.insert(0, ["", *(str(k + 1) if "no corner" in extras else k for k in range(len(pairs)))])
    rows = [list(row) for row in zip(*columns)]
    if "no corner" in extras:
        rows[0] = rows[0][1:]
    if "total" in extras:
        rows.append(["Total", "", int(counts.sum())])
    if "subtotals" in extras:
        rows += [[name, "Sum", int(total)] for name, total in zip(names, counts.sum(axis=1))]
    return Written(spell(rows["no header" in extras :], random, "no corner" in extras), ["-repair", "diagonal"] if "no loops" in extras else [], names)


DENSE = [
    "", "counts", "percent", "by columns", "shuffled", "no last row", "no last row, row totals", "row totals", "counts, row totals", "counts, column totals",
    "counts, row totals, column totals", "counts, row totals, column totals, no row names", "counts, row totals, column totals, no corner", "sizes", "counts, sizes",
    "notes", "counts, notes", "names last", "counts, names last", "names last, no header", "index", "counts, index", "index, names last", "index, notes, row totals",
    "no corner", "no row names", "counts, no row names", "no row names, notes", "no header", "no header, no row names", "counts, no header, no row names",
]  # fmt: skip
LISTED = [
    "", "counts", "percent", "both", "both, shuffled", "both, numbers first", "by columns", "by columns, no header", "target first", "target first, counts",
    "numbers first", "notes", "index", "index, counts, notes", "index, no header", "no corner, counts", "no header", "no header, counts", "counts, total",
    "counts, subtotals", "no loops",
]  # fmt: skip
LAYOUTS = {f"{writer.__name__}: {extras or 'plain'}": (writer, set(extras.split(", "))) for writer, group in [(dense, DENSE), (listed, LISTED)] for extras in group}


def random_table(layout, random):
    """A random chain, and a table of it."""
    writer, extras = LAYOUTS[layout]
    n, most = random.randint(2, 7), random.choice([3, 9, 400])
    counts = np.array([[random.randint(1, most) if j == (i + 1) % n or random.random() < 0.6 else 0 for j in range(n)] for i in range(n)])
    if "no last row" in extras:
        counts[-1] = np.eye(n)[-1]
    return counts / counts.sum(axis=1, keepdims=True), writer(counts, random.choice(NAME_SETS)[:n], random, extras)
