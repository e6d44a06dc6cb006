"""Figures are fit for a talk, can be saved as vectors, and show in a notebook."""

from figure_faults import faults

from brianreach.analysis import plots


def test_the_check_of_figures_sees_each_fault():
    figure, axis = plots.new_figure()
    axis.plot([0, 0.5, 1], [0, 0.5, 1], label="a line")
    axis.set(xlabel="time (s)", ylabel="rate (spikes/s)")
    axis.legend(loc="upper left")
    assert faults(figure) == []
    axis.legend(loc="center")
    axis.set_xlabel("time from move_onset")
    axis.text(0.8, 0.1, "one"), axis.text(0.81, 0.1, "two"), figure.text(0.98, 0.5, "too far")
    assert faults(figure) == [
        "'too far' is cut off",
        "'one' lies on 'two'",
        "the axis 'time from move_onset' is named after a column",
        "the legend with 'a line' lies on the data",
    ]
