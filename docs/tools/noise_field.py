"""The picture of the paper's network and four rounds of noise on it."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sensornet.study.prepared import Study


def draw_noise_field() -> Figure:
    world = Study("performance", None).points[0].world
    places, topology = world.topology.geometry.positions, world.topology
    precision = world.field.precision.toarray()
    random = np.random.default_rng(0)
    rounds = random.multivariate_normal(np.zeros(len(places)), np.linalg.inv(precision), size=4)

    links = places[np.column_stack([topology.senders, topology.receivers])]
    dependencies = places[np.argwhere(np.triu(precision, 1))]
    largest = np.abs(rounds).max()
    figure = Figure((6.4, 5.8), layout="constrained")
    axes = figure.subplots(2, 2, subplot_kw={"aspect": "equal"})
    for number, (ax, noise) in enumerate(zip(axes.flat, rounds, strict=True)):
        thin = ax.add_collection(LineCollection(links, color="#c5ccd4", lw=0.7))
        thick = ax.add_collection(LineCollection(dependencies, color="#1d2733", lw=2))
        dots = ax.scatter(
            *places.T, s=110, c=noise, cmap="RdBu_r", vmin=-largest, vmax=largest, ec="k", zorder=3
        )
        ax.set_title(f"Round {number + 1}")
        ax.set_axis_off()
    figure.colorbar(dots, ax=axes, label="A node's noise v", shrink=0.6)
    names = ["radio link", "dependency edge"]
    figure.legend([thin, thick], names, loc="outside lower center", ncols=2, frameon=False)
    return figure
