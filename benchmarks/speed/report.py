"""The races as tables, and as one performance profile."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.speed.race import OURS

_COLOURS = {
    OURS: "black", "DAQP": "C0", "HPIPM": "C1", "PIQP": "C2", "OSQP": "C3", "Clarabel": "C4",
    "acados": "C5", "CPLEX": "C6", "Gurobi": "C9",
}  # fmt: skip


def markdown(header, rows):
    lines = [" | ".join(map(str, ["", *cells, ""])).strip() for cells in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _time(seconds):
    unit, scale = ("µs", 1e6) if seconds < 9.95e-4 else ("ms", 1e3) if seconds < 1 else ("s", 1)
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"


def _lead(factor):
    text = f"{factor:.0f}" if factor >= 10 else f"{factor:.1f}" if factor >= 2 else f"{factor:.2f}"
    return f"**{text}**" if factor < 1 else text


def table(races):
    """Of one family. A case that we lose is in bold."""
    rows = []
    for race in races:
        cells = [race.problem]
        for measure in (np.median, np.max):
            peer, seconds = race.best_peer(measure)
            ours = _time(measure(race.seconds[OURS]))
            cells += [ours, f"{peer} {_time(seconds)}", _lead(race.lead(measure))]
        rows.append([*cells, *race.notes.values()])
    if len(races) > 2:
        means = [np.exp(np.mean([np.log(r.lead(m)) for r in races])) for m in (np.median, np.max)]
        blank = [""] * len(races[0].notes)
        rows.append(["Geometric mean", "", "", _lead(means[0]), "", "", _lead(means[1]), *blank])
    columns = ["Median: ours", "Best peer", "Lead", "Worst: ours", "Best peer", "Lead"]
    return markdown(["Problem", *columns, *races[0].notes], rows)


def plot_profile(families, path):
    """Dolan and Moré's: the share of steps or instances within a factor of the quickest solver."""
    figure = Figure(figsize=(11, 6), layout="constrained")
    panels = figure.subplots(2, 3, sharey=True).ravel()
    shown = {
        name: races
        for name, races in families.items()
        if "alone" not in name and "proof" not in name
    }
    for axes, (family, races) in zip(panels, shown.items(), strict=False):
        for solver in (name for name in _COLOURS if any(name in race.seconds for race in races)):
            factors, weights = [], []
            for race in races:
                quickest = np.min(list(race.seconds.values()), axis=0)
                factors += list(race.seconds.get(solver, np.inf) / quickest)
                weights += [1 / len(quickest) / len(races)] * len(quickest)
            order = np.argsort(factors)
            factors, shares = np.array(factors)[order], np.cumsum(np.array(weights)[order])
            factors, shares = factors[np.isfinite(factors)], shares[np.isfinite(factors)]
            curve = np.r_[1, factors, 1e9], np.r_[0, shares, shares[-1]]
            axes.step(*curve, where="post", color=_COLOURS[solver], label=solver)
        most = max(
            max(np.divide(t, race.seconds[OURS])) for race in races for t in race.seconds.values()
        )
        axes.set(
            title=family, xscale="log", xlim=(0.9, max(min(1.5 * most, 3e4), 10)), ylim=(0, 1.03)
        )
        axes.legend(loc="lower right", fontsize="small")
    for axes in panels[len(shown) :]:
        axes.remove()
    figure.supxlabel("Time, as a multiple of the quickest solver's")
    figure.supylabel("Share of steps or instances")
    figure.savefig(path, dpi=100, metadata={"Software": None})
