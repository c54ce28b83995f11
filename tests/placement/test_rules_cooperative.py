"""What a cooperative route must carry."""

import pytest

from basics.points import Points
from placement.coop_multi import CoopMulti


@pytest.mark.parametrize(("channel", "needed_bps"), [("per_user", [0.5, 0, 2]), ("shared", [2.5, 0, 2.5])])
def test_a_user_without_a_demand_needs_no_rate_even_on_a_shared_channel(channel, needed_bps):
    users = Points.at([[1, 0], [2, 0], [3, 0]], demand_bps=[0.5, 0, 2])
    assert CoopMulti(channel=channel).needed_bps(users).tolist() == needed_bps
