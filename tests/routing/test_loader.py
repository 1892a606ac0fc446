import pickle
from itertools import pairwise

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.routing.reference import tables
from workbench import InputError, WorkbenchWarning, data_path, routing


def frames():
    folder = data_path("seaport")
    return {
        name: pd.read_csv(folder / f"{name}.csv", dtype=object)
        for name in ("pipes", "valves", "orders")
    }


def changed(table, position, column, value):
    case = frames()
    case[table].loc[position, column] = value
    return case


def test_table_2_as_printed(port):
    valves = port.valves.set_index("valve")
    assert len(valves) == 28
    assert list(valves.index[valves["hours"] != 48 * valves["commutations"]]) == ["V18"]


def test_a_workbook_and_a_continental_csv_read_the_same(tmp_path, seaport):
    with pd.ExcelWriter(tmp_path / "case.xlsx") as book:
        for name, frame in frames().items():
            frame.to_excel(book, sheet_name=name.title(), index=False)
    (tmp_path / "csv").mkdir()
    for name, frame in frames().items():
        text = frame.rename(columns=str.upper).to_csv(sep=";", index=False).replace(".", ",")
        (tmp_path / "csv" / f"{name}.csv").write_text(text, encoding="utf-16")
    for source in ("case.xlsx", "csv"):
        case = routing.load(tmp_path / source)
        assert case.orders == seaport.orders and case.network.pipes.equals(seaport.network.pipes)


@pytest.mark.parametrize("separator", [" > ", "->", ", ", ";", " ", "-", " - ", "|", " → "])
def test_ways_to_write_a_route(separator, seaport):
    text = separator.join(seaport.orders[0].route).lower()
    assert routing.load(changed("orders", 0, "route", text)).orders == seaport.orders


def load_chain(names, route):
    links = [(*pair, "open", 0, 0) for pair in pairwise(names)]
    pipes, valves = tables(dict.fromkeys(names, 1), links)
    orders = pd.DataFrame(
        [["001", names[0], names[-1], 0, 1, route]],
        columns=["order", "source", "destination", "start_hour", "duration_hours", "route"],
    )
    return routing.load({"pipes": pipes, "valves": valves, "orders": orders}).orders[0]


@pytest.mark.parametrize(
    ("names", "route"),
    [
        (("Tank 1", "P-2, east"), "Tank 1 > P-2, east"),
        (("Tank 1", "Header A", "Pompe é"), "Tank 1 Header A Pompe é"),
        (("T-1", "P-1", "LA-1"), "T-1-P-1-LA-1"),
        (("<script>", "=1+1", "NA"), "<script> > =1+1 > NA"),
        (("001", "1", "01"), "001,1,01"),
        (("T1", "P1", "LA1"), "['T1', 'P1', 'LA1']"),
        (("T1", "P1", "LA1"), "T1=>P1; LA1;"),
    ],
)
def test_names_that_hold_separators(names, route):
    order = load_chain(names, route)
    assert (order.name, order.route) == ("001", names)


def test_a_route_with_two_readings_is_refused():
    with pytest.raises(InputError, match=r"row 1, column 'route'.*T > 1 > 2 > A or T > 1-2 > A"):
        load_chain(("T", "1", "2", "1-2", "A"), "T-1-2-A")


@pytest.mark.parametrize(
    ("table", "position", "column", "value", "words"),
    [
        ("pipes", 4, "length_m", "-1", "at least 0"),
        ("pipes", 4, "x", None, "for every pipe"),
        ("valves", 2, "to", "P1", "to itself"),
        ("valves", 2, "from", "P111", "P11"),
        ("valves", 2, "state", "ajar", "closed"),
        ("orders", 1, "destination", "T1", "both"),
        ("orders", 1, "route", "T1 > P1 > LA1", "No valve leads from P1 to LA1"),
        ("orders", 1, "route", "T1 > P1 > P77 > LA1", "Did you mean 'P7'"),
        ("orders", 1, "route", "P1 > P7", "must run from T1 to LA1"),
        ("orders", 1, "route", "T1 P1 P6 P8 P10 LA1", "until hour 48"),
    ],
)
def test_faults_name_their_cell(table, position, column, value, words):
    with pytest.raises(InputError, match=words) as caught:
        routing.load(changed(table, position, column, value))
    fault = caught.value.faults[0]
    assert table in fault.file and (fault.row, fault.column) == (position + 1, column)


@given(st.text("TPLA1268 ,;>-|", min_size=1, max_size=30).filter(str.strip))
def test_a_garbled_route_is_only_ever_an_input_error(text):
    with pytest.raises(InputError):
        routing.load(changed("orders", 0, "route", f"T2 {text}"))


def test_settings_reach_the_model():
    settings = pd.DataFrame({"setting": ["per_hour", "period_hours"], "value": [0, 48]})
    model = routing.load(frames() | {"settings": settings}).network.model
    assert (model.per_hour, model.period_hours, model.shape) == (0, 48, 4.748)


def test_a_pump_that_cannot_flow_is_warned_of():
    case = frames()
    case["valves"].loc[20, ["from", "to"]] = ["P12", "PU1"]
    with pytest.warns(WorkbenchWarning, match="PU1"):
        routing.load(case)


@pytest.mark.filterwarnings("ignore:No flow can pass the pump")
def test_networkx_gives_the_same_network(port):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((row["pipe"], row) for row in port.pipes.to_dict("records"))
    graph.add_edges_from((row["from"], row["to"], row) for row in port.valves.to_dict("records"))
    network = pickle.loads(pickle.dumps(routing.from_networkx(graph)))
    for journey in (("T1", "LA1"), ("T4", "LA3"), ("LA3", "T4")):
        expected = routing.best_route(port, *journey)
        assert routing.best_route(network, *journey).srp == pytest.approx(expected.srp)
    with pytest.raises(InputError, match="undirected"):
        routing.from_networkx(nx.MultiGraph(graph))


def test_networkx_faults_name_the_node():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, {0: 5, 1: 5}, "length_m")
    for name, value in (("state", "open"), ("hours", 0), ("commutations", 0)):
        nx.set_edge_attributes(graph, value, name)
    with pytest.raises(InputError, match="node 2, column 'length_m'"):
        routing.from_networkx(graph)
    graph.nodes[2]["length_m"] = 5
    assert routing.best_route(routing.from_networkx(graph), 2, 0).pipes == ("2", "1", "0")


def test_changes_leave_the_network_as_it_was(port):
    before = port.valves
    table = port.valves
    table.loc[0, "hours"] = 0
    older = port.aged(hours=10, commutations=1, valves="V1").overhauled("V2").without(valves="V3")
    assert older.valves["hours"].tolist()[:3] == [33274, 0, 7104]
    assert port.valves.equals(before)
    chosen = port.aged(hours=10, commutations=0, valves=before["valve"][:2])
    assert (chosen.hours - port.hours)[:3].tolist() == [10, 10, 0]
