import pytest

from tests.production.plants import frame, pumps
from workbench import InputError, data_path, production
from workbench.views.production import level_table, levels_figure, output_table

PUMPS = production.load(pumps())
EXACT = production.availability(PUMPS)
SIMULATED = production.availability(PUMPS, method="simulated", histories=8, hours=1e4)


def test_a_plant_shows_its_units_times_and_rules():
    html = production.load(data_path("offshore"))._repr_html_()
    for text in ("TGc", "standby", "20.8 h, corrective", "TG == 0", "43,800", "3,000,000"):
        assert text in html


def test_the_remaining_level_reads_as_it_was_written():
    assert ">otherwise<" in production.load(data_path("offshore_gas_hub"))._repr_html_()


def test_the_level_chart_holds_probabilities_and_intervals():
    figure = levels_figure({"one": EXACT, "two": SIMULATED})
    assert figure.layout.yaxis.type == "log"
    assert list(figure.data[0].y) == EXACT.levels["probability"].tolist()
    assert figure.data[0].error_y.array is None
    above = SIMULATED.levels["high"] - SIMULATED.levels["probability"]
    assert list(figure.data[1].error_y.array) == above.tolist()


def test_the_loss_chart_adds_up_to_the_loss():
    figure = EXACT.plot()
    assert sum(sum(bars.x) for bars in figure.data) == pytest.approx(100 - 112 / 1.22)
    assert "m3/d" in figure.layout.xaxis.title.text
    with pytest.raises(InputError, match="Did you mean 'water'"):
        EXACT.plot(product="watr")


def test_a_plant_that_loses_nothing_still_plots():
    assert production.availability(PUMPS.vary(failure_scale=0)).plot().data == ()


def test_the_year_chart_falls_through_its_percentiles():
    result = production.annual_output(PUMPS, years=5, histories=40)
    curve, marks = result.plot().data
    assert list(curve.x) == sorted(curve.x, reverse=True)
    assert (marks.x[0], marks.y[0]) == (result.table.loc["water", "P90"]["output"], 0.9)


def test_tables_side_by_side():
    both = {"one": EXACT, "two": SIMULATED}
    assert "91.803279" in repr(output_table(both))
    assert "s.e. of two" in repr(level_table(both))
    other = production.availability(production.load(data_path("offshore")).cases()["A"])
    with pytest.raises(InputError, match="differ"):
        level_table({"one": EXACT, "other": other})


def test_names_stay_text():
    tag = "<script>"
    tables = pumps(
        units=frame("unit type", (tag, "pump")),
        products=frame("product unit", (tag, tag)),
        levels=frame(f"level when description {tag}", (tag, "pump", tag, 1), ("b", "else", "", 0)),
    )
    plant = production.load(tables)
    result, year = production.availability(plant), production.annual_output(plant, histories=2)
    shown = [plant, result, year, output_table({tag: result}), level_table({tag: result})]
    assert not any(tag in item._repr_html_() for item in shown)
    figures = [result.plot(), year.plot(), levels_figure({tag: result}, tag)]
    assert not any(tag in str(figure.to_dict()) for figure in figures)
