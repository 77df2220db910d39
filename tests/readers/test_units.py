from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulator import units
from simulator.errors import InputError
from simulator.units import parse_number, parse_rate, parse_share, parse_size, parse_time


@pytest.mark.parametrize(
    ("parse", "spellings", "value"),
    [
        (parse_rate, ["12Mbps", "1.2e7bps", "12 Mbit/s", "12 mbps", "12 MBit/s", "1,5 MB/s", "12 000 kb/s"], 12e6),
        (parse_rate, ["0", "0 bit/s"], 0),
        (parse_size, ["4 kB", "4KB", "4000 bytes", "32 kbit", "4e3B"], 4000),
        (parse_size, ["4 KiB", "4\u00a0KiB"], 4096),
        (parse_time, ["1000 µs", "1000 μs", "1000us", "1 ms", "0,001 s", "1e-3 seconds"], Fraction(1, 1000)),
        (parse_share, ["20%", "20 %", "0.2", "0,2", ".2"], Fraction(1, 5)),
        (parse_number, ["1234567.5", "1,234,567.5", "1.234.567,5", "1 234 567,5", "1'234'567.5"], 1234567.5),
        (parse_number, ["−1e6", "-1,000,000", "-1_000_000"], -1e6),
    ],
)
def test_spellings_of_one_value_agree(parse, spellings, value):
    assert [parse(text) for text in spellings] == [value] * len(spellings)


@pytest.mark.parametrize(
    ("parse", "text", "message"),
    [
        (parse_rate, "10", 'no unit; try "10 Mbit/s"'),
        (parse_rate, "10 MB", "no unit of rate"),
        (parse_rate, "10 MBPS", "bits or bytes"),
        (parse_rate, "10 mb/s", "bits or bytes"),
        (parse_rate, "-1 bps", "negative"),
        (parse_size, "4 kb", "bits or bytes"),
        (parse_size, "4 bit", "whole number of bytes"),
        (parse_size, "1,500 B", "ambiguous"),
        (parse_time, "1 m", "no unit of time"),
        (parse_share, "20", "no percent sign"),
        (parse_number, "1e999999999", "out of range"),
        (parse_number, "9" * 5000, "out of range"),
        (parse_number, "nan", "not a number"),
        (parse_number, "1,2,3", "not a number"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_doubtful_quantities_are_refused(parse, text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


@given(st.integers(0, 10**16))
def test_formatted_quantities_read_back_to_four_digits(count):
    assert parse_size(units.format_size(count)) == pytest.approx(count, rel=6e-4)
    assert float(parse_rate(units.format_rate(count / 7))) == pytest.approx(count / 7, rel=6e-4)
    assert float(parse_time(units.format_time(count / 1e11))) == pytest.approx(count / 1e11, rel=6e-4)


@given(st.text("0159.,e-− '%kMiBbps/", max_size=10))
def test_any_text_gives_a_quantity_or_a_remedy(text):
    for parse in (parse_rate, parse_share, parse_size, parse_time):
        try:
            outcome = parse(text) >= 0
        except InputError as error:
            outcome = "; " in str(error)
        assert outcome
