"""Print a benchmark's tables as Markdown."""

import argparse
import warnings

import qrskit


def table(title, header, rows):
    print(f"\n{title}\n")
    for row in [header, ["---"] + ["---:"] * (len(header) - 1), *rows]:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def print_tables(docstring, *functions):
    """Run those of the functions that the command line names, or all of them."""
    tables = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(description=docstring.splitlines()[0])
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    names = parser.parse_args().tables
    if unknown := set(names) - tables.keys():
        parser.error(f"there is no table {unknown.pop()!r}")
    warnings.simplefilter("ignore", qrskit.SignalWarning)
    for name in names or tables:
        tables[name]()
