import numpy as np
import pytest
from matplotlib.figure import Figure

from mbqp_teach.plots.town import draw_town
from mbqp_teach.problems import town

TOWN = town()


def test_lines_join_each_neighbourhood_to_its_site():
    served = TOWN.qpmp().assignment([1, 0, 0, 0, 0, 1, 1, 0])
    ax = draw_town(TOWN, assignment=served, ax=Figure().subplots())
    ends = np.array([line.get_xydata() for line in ax.lines])
    assert np.array_equal(ends[:, 0], TOWN.homes)
    assert np.array_equal(ends[:, 1], TOWN.sites[served])


def test_an_average_fills_its_share_of_the_square():
    x = np.linspace(0, 1, 8)
    outline, filling = draw_town(TOWN, x, homes=False, ax=Figure().subplots()).collections
    assert np.allclose(filling.get_sizes() / outline.get_sizes(), x)


@pytest.mark.parametrize(
    ("name", "value"),
    [("x", [1, 0]), ("x", [2] * 8), ("assignment", [0] * 8), ("assignment", [8] * 12)],
)
def test_bad_input_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} is"):
        draw_town(TOWN, **{name: value})
