import pytest
from feature_parts import town

from gridbend import InputError
from gridbend.inputs.checks import check_network


def test_demand_that_is_missing_or_out_of_reach_is_named(caplog):
    n = town(2)
    n.add("Bus", ["isle", "reef"])
    n.add("Load", "forgotten", bus="town")
    n.add("Load", "huts", bus="isle", p_set=[0, 3])
    n.add("Generator", "diesel", bus="isle", p_nom=5, active=False)
    with pytest.raises(InputError, match="Load 'huts': bus 'isle' has no active generator"):
        check_network(n)
    assert "Load 'forgotten': there is no demand" in caplog.text
    with pytest.raises(ValueError, match="Empty LHS"):
        n.optimize.create_model(include_objective_constant=False)

    n.add("Link", "ferry", bus0="reef", bus1="isle", p_nom=5)
    check_network(n)
    assert "'huts': no generator or storage is connected to the island of bus 'isle'" in caplog.text

    caplog.clear()
    n.add("Load", "panels", bus="reef", p_set=[0, -3])
    check_network(n)
    n.remove("Load", "panels")
    n.add("Link", "plant", bus0="town", bus1="town", bus2="reef", p_nom=5)
    check_network(n)
    assert "island" not in caplog.text
