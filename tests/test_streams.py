from markets.streams import stream


def test_a_stream_is_fixed_by_its_seed_name_and_path():
    first = stream(1, "spreads", 0).random()
    assert stream(1, "spreads", 0).random() == first
    others = [stream(2, "spreads", 0), stream(1, "rates", 0), stream(1, "spreads", 1)]
    assert first not in [other.random() for other in others]
