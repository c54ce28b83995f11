"""What a cooperative route must carry."""

import pytest

from basics.points import Points
from placement.coop_multi import CoopMulti
from placement.cooperation import with_demands


@pytest.mark.parametrize(("channel", "needed_bps"), [("per_user", [0.5, 0, 2]), ("shared", [2.5, 0, 2.5])])
def test_a_user_without_a_demand_needs_no_rate_even_on_a_shared_channel(channel, needed_bps):
    users = Points.at([[1, 0], [2, 0], [3, 0]], demand_bps=[0.5, 0, 2])
    assert CoopMulti(channel=channel).needed_bps(users).tolist() == needed_bps


@pytest.mark.parametrize("default_bps", [0, 7])
def test_a_user_without_its_own_demand_takes_the_default(default_bps):
    users = Points.at([[1, 0], [2, 0]], demand_bps=[3, float("nan")])
    assert with_demands(users, default_bps).demand_bps.tolist() == [3, default_bps]
