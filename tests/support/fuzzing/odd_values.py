"""Hypothesis strategies for values at the edge of what a file may hold, and past it."""

import json
from datetime import date, datetime, time, timedelta

from hypothesis import strategies as st


def _words(text):
    return st.sampled_from(text.replace("\n", "|").split("|"))


def _either(*strategies):
    """Unlike `one_of`, each keeps its share when this is one choice among others."""
    return st.sampled_from(strategies).flatmap(lambda strategy: strategy)


SPLINTERS = st.sampled_from(
    [*"\x00\n\r\t ,;\"'\\-+.:=[]{}<>&#/019e", "\ufeff", "\x1a", "\u2028", '"""', "```"]
)
NUMBERS = _words(
    "0|1|-1|-0|2|7|8|0.0004|0.001|1e-320|0.5|366|367|43200|527040|527041|100000|1e7|1e9|1e15|1e16|1e308|1e400\n"
    "2147483647|2147483648|9223372036854775807|9223372036854775808|18446744073709551616|90|-180|180.1\n"
    "nan|inf|-inf|1,234|1.234|1.234,5|1 234|1e|.|,5|+|0x10|1_0|²|٣|１２|½|12 kg|€5|5 t|5%|(5)"
)
DATES = _words(
    "2024-03-04|2024-03-05|2024-03-31|2024-10-27|2024-02-30|1979-12-31|1980-01-01|2200-12-31|2201-01-01\n"
    "0001-01-01|0000-00-00|9999-12-31|20240305|00010101|19800101|22001231|99991231|3/4/24|13.3.2024|31/13/99\n"
    "2024年3月5日|5 Mar 2024|March 0, 2024|45356|45356.5|45356.001|99999.99999999|2024-W10-1"
)
TIMES = _words(
    "00:00|0:00:00|23:59|23:59:60|24:00|24:01|02:30|47:59|720:00:00|720:01:00|999:59|999999:00:00|-1:00|9:60\n"
    "00:15+1|24:15+9|12 am|13:00 pm|0930|9.30|0.999999|2.5001|9h|下午3点|08:00-10:00|08:00Z|08:00+14:00\n"
    "08:00-23:59|08:00+99|23:59:59.9999999|次日0:15"
)
MOMENTS = st.builds("{} {}".format, DATES, TIMES)
_NAMES = _words(
    "|-|yes|no|x|Total|kg|#N/A|#NOT CALCULATED|=1+1|'=1|??|\ufffd|*|[|[z-a]|{0}|%s|$x|../up|/|<b>|&amp;\n"
    "İ|ß|ǅ|ﷺ|e\u0301|\u0301|\u200b|\u202e|\U0001f686|\U0010ffff|\xa0|北京南|Aach|aach|Bühl\n"
    "Depot|T1|next_day|base\n"
    "Mon-Sun|Sun-Sun|0000000|1-8|daily|UTC|Asia/Shanghai|Pacific/Apia|Africa/Monrovia|Europe|localtime\n"
    "utf-16|idna|punycode|unicode_escape|hex|rot13|undefined|weight (lb)|ready_date|id|_x0000_"
)
_LONG = st.builds(
    lambda start, piece, length: f"{start}{piece * (length // len(piece))}1 !",
    st.sampled_from(["", "1", "a"]),
    st.sampled_from([*"a1 '.(,-:é", "1 ", "a.", "1,"]),
    st.sampled_from([253, 5_000, 99_000, 130_000]),
)
"""What is past a limit, or would make a careless pattern backtrack."""
TEXTS = _either(NUMBERS, DATES, TIMES, MOMENTS, _NAMES, _NAMES, _LONG, SPLINTERS, st.text(max_size=6))

CELLS = _either(
    TEXTS,
    st.sampled_from(
        [0, -1, 2**31, 10**15, 10**30, 0.375, 1e-320, 1e308, 45356.25, True, None, "=A1", "#REF!"]
    ),
    st.sampled_from([date.min, date.max, date(1900, 1, 1), datetime.max, datetime(1904, 1, 1, 9), time.max]),
    st.sampled_from([datetime(2024, 3, 31, 2, 30), time(), timedelta(-1), timedelta(30), timedelta.max]),
)
"""Of a workbook."""

TOML_NUMBERS = _words(
    "0|-1|1|2|7|8|366|367|0.0|-0.0|1e-320|0.5|1e7|1e9|1e15|1e308|nan|inf|-inf|527040|2147483648\n"
    f"9223372036854775807|9223372036854775808|{'9' * 400}|{'9' * 5_000}|0x{'f' * 5_000}"
)
_TOML_TEXTS = TEXTS.map(lambda text: json.dumps(text, ensure_ascii=False))
_DEPTHS = st.sampled_from([2, 60, 300, 2_000, 100_000])
_DOTTED = _DEPTHS.map(lambda depth: ".".join("a" * depth))
TOML_KEYS = _either(_TOML_TEXTS, _DOTTED, _words("name|files|stations|timezone|shipments|modes|solver"))
_TOML_SCALARS = _either(
    TOML_NUMBERS,
    _TOML_TEXTS,
    _words(
        "true|false|0001-01-01|1980-01-01|2024-03-31|2200-12-31|9999-12-31|2024-03-04T08:00:00\n"
        "0001-01-01T00:00:00+23:59|00:00:00|23:59:59.999999|[]|{}|[[]]|[{}]"
    ),
)
TOML_VALUES = _either(
    _TOML_SCALARS,
    _TOML_SCALARS,
    _TOML_SCALARS,
    st.builds("[{}, {}]".format, _TOML_SCALARS, _TOML_SCALARS),
    st.builds("{{ {} = {} }}".format, TOML_KEYS, _TOML_SCALARS),
    st.builds(
        lambda ends, depth: f"{ends[0] * depth}1{ends[1] * depth}",
        st.sampled_from(["[]", ("{a=", "}"), ("{a.a.a.a.a.a.a.a=", "}")]),
        _DEPTHS,
    ),
)
