"""Draws the time that each tool takes for the month."""

from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.processes import Cost

_OURS, _OTHERS = "#1f5fa8", "#a9b1ba"


def draw(path: Path, count: int, costs: dict[str, Cost], peer_seconds: dict[str, float]) -> None:
    bars = {
        "Polars, bare sums with no checks": costs["baseline of sorted"].seconds,
        "Sadzba, files to committed ledger": costs["sorted"].seconds,
        "Sadzba, with gaps and revisions in every point": costs["life estimated"].seconds,
        "Sadzba, from daily files in time order": costs["daily"].seconds,
        "Sadzba, only what the peers can price": costs["plain"].seconds,
        "DuckDB, determinants only": costs["duckdb"].seconds,
        **{f"{name}, scaled from a sample": each * count for name, each in peer_seconds.items()},
    }
    names = sorted(bars, key=bars.__getitem__, reverse=True)
    figure = Figure(figsize=(8, 3.1), layout="constrained")
    axes = figure.subplots()
    colours = [_OURS if name.startswith("Sadzba") else _OTHERS for name in names]
    drawn = axes.barh(names, [bars[name] for name in names], color=colours)
    axes.bar_label(drawn, fmt="{:,.1f} s", padding=4)
    axes.set_title(f"One month of {count:,} points", loc="left")
    axes.set_xticks([])
    axes.margins(x=0.12)
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    figure.savefig(path, dpi=110)
