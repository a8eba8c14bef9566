"""Each cost here is the one that the PyPSA of the folder's version finds for that folder."""

import pytest

from gridbend import InputError, read_network, write_network

GRID = {
    "snapshots": "snapshot\n0\n1\n2\n3",
    "buses": "name,v_nom\na,110\nb,110",
    "loads": "name,bus,p_set\ntown,a,10",
    "generators": "name,bus,p_nom\nmarket,a,100",
    "generators-marginal_cost": ",market\n0,1\n1,9\n2,100\n3,70",
}
PERIODS = {
    "snapshots": ",period,timestep\n"
    + "\n".join(f"{at},{2030 + at // 2},2030-01-01 0{at % 2}:00:00" for at in range(4)),
    "investment_periods": "period,objective,years\n2030,1,1\n2031,1,1",
}


def plant(bus="a", **columns):
    """The market, which has today's and the old defaults, and one more generator."""
    blank = {"p_nom": 100, "committable": False, "p_nom_extendable": False, "up_time_before": 1}
    blank |= {"ramp_limit_up": "", "ramp_limit_start_up": 1, "ramp_limit_shut_down": 1}
    blank |= {"active": True, "carrier": ""}
    market = [blank.get(title, 0) for title in columns]
    rows = [["name", "bus", *columns], ["market", "a", *market], ["plant", bus, *columns.values()]]
    return {"generators": "\n".join(",".join(map(str, row)) for row in rows)}


FAR = plant("b", p_nom=20)
COMMITTED = {"p_nom": 10, "marginal_cost": 20, "committable": True, "p_min_pu": 0.3}
# Under today's rules each of these has another cost, or none.
CASES = {
    "storage wraps in each period": (
        "0.30.3",
        PERIODS | {"storage_units": "name,bus,p_nom,cyclic_state_of_charge\ns,a,4,True"},
        1648,
    ),
    "a store is refilled in each period": (
        "0.35.2",
        PERIODS | {"stores": "name,bus,e_nom,e_initial,e_cyclic_per_period\ns,a,5,2,True"},
        1558,
    ),
    "a constant p_set is for power flow": (
        "1.0.7",
        plant(p_nom=10, marginal_cost=20, p_set=3),
        500,
    ),
    "only a generator follows a series of p_set": (
        "0.30.3",
        plant(p_nom=10, marginal_cost=20)
        | {"generators-p_set": ",plant\n0,1\n1,0\n2,2\n3,1"}
        | {"stores": "name,bus,e_nom\ns,a,5", "stores-p_set": ",s\n0,-1\n1,0\n2,0\n3,1"},
        1114,
    ),
    "columns were the user's own": (
        "0.30.3",
        plant(p_nom=0, p_nom_extendable=True, capital_cost=30, fom_cost=5, active=False),
        300,
    ),
    "limits on switching needed a ramp limit": (
        "0.30.3",
        plant(**COMMITTED, ramp_limit_start_up=0.4, ramp_limit_shut_down=0.4),
        500,
    ),
    "a unit that was up and down began up": (
        "1.3.0",
        plant(**COMMITTED | {"marginal_cost": 0}, start_up_cost=50, down_time_before=3),
        0,
    ),
    "phase shifts were for power flow": (
        "1.1.2",
        FAR
        | {
            "transformers": "name,bus0,bus1,x,s_nom,phase_shift,type\nt,a,b,0.01,2,3,\n"
            "u,a,b,0,0,0,25 MVA 110/20 kV"
        },
        1038.08687,
    ),
    "angles had no limit": (
        "1.3.0",
        FAR | {"lines": "name,bus0,bus1,x,s_nom,v_ang_max\nl,a,b,100,40,1"},
        0,
    ),
    "a line type was the user's own": (
        "0.30.3",
        FAR
        | {"line_types": "name,x_per_length,r_per_length\nHTLS 4-bundle 380.0,2,0.1"}
        | {
            "lines": "name,bus0,bus1,x,s_nom,length,type\nl,a,b,1,4,1,\n"
            "m,a,b,0,4,1,HTLS 4-bundle 380.0"
        },
        720,
    ),
}


def saved(folder, version, tables):
    for name, text in (GRID | tables | {"network": f"name,pypsa_version\nn,{version}"}).items():
        (folder / f"{name}.csv").write_text(text + "\n")
    return folder


def optimum(n):
    model = n.optimize.create_model(
        multi_investment_periods=n.has_periods, include_objective_constant=False
    )
    model.solve("highs", io_api="direct", output_flag=False)
    return model.objective.value


@pytest.mark.parametrize("case", CASES)
def test_an_old_file_keeps_its_optimum_also_when_written_again(tmp_path, case):
    version, tables, cost = CASES[case]
    write_network(read_network(saved(tmp_path, version, tables)), tmp_path / "again.nc")
    assert optimum(read_network(tmp_path / "again.nc")) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("version", "title"), [("1.2.2.post1.dev5", "own_p_set_"), ("1.2.3", "p_set"), ("", "p_set")]
)
def test_a_value_is_set_apart_only_for_a_version_that_ignored_it(tmp_path, caplog, version, title):
    n = read_network(saved(tmp_path, version, plant(p_nom=10, p_set=3)))
    assert n.c.generators.static.loc["plant"].filter(like="p_set").dropna().to_dict() == {title: 3}
    assert ("generators.p_set" in caplog.text) == (title != "p_set")


def test_a_cap_that_an_old_version_dropped_by_mistake_holds(tmp_path, caplog):
    cap = "name,type,carrier_attribute,sense,constant\nc,tech_capacity_expansion_limit,wind,<=,4"
    tables = plant(p_nom=0, p_nom_extendable=True, carrier="wind") | {"global_constraints": cap}
    assert optimum(read_network(saved(tmp_path, "1.2.0", tables))) == pytest.approx(6 * 180)
    assert "1.2.0, which ignored a tech_capacity_expansion_limit" in caplog.text


def test_a_stand_by_cost_that_no_committed_unit_has_is_none(tmp_path):
    tables = plant(**COMMITTED, stand_by_cost="")
    assert not read_network(
        saved(tmp_path, "0.26.2", tables)
    ).c.generators.static.stand_by_cost.any()
    with pytest.raises(InputError, match="'plant': stand_by_cost is missing"):
        read_network(saved(tmp_path, "1.4.0", tables))
