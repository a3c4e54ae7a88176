from shoal import demo


def test_the_cities_load_once_and_both_queries_print_results(single, connect, capsys):
    demo.show(single.url)
    first = capsys.readouterr().out
    demo.show(single.url)
    again = capsys.readouterr().out
    assert first == "Loading the demo's data.\n" + again
    for expected in ("GeoNames", "FT.SEARCH", "Santiago", "FT.AGGREGATE", "Germany"):
        assert expected in again
    assert connect(single)("DBSIZE") > 30_000


def test_an_index_of_the_same_name_is_left_alone(shoal, wire, capsys):
    wire("FT.CREATE", "cities", "SCHEMA", "t", "TEXT")
    demo.show(shoal.url)
    assert "Skipping the demo" in capsys.readouterr().out
    assert wire("DBSIZE") == 0
