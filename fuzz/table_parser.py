"""Writes a few rows of each kind for the fuzzer to start from."""

import sys
from pathlib import Path

COMMA, SEMICOLON, TAB, BLANKS, ACCESS_LOG, ONE_FIELD, JSON = range(7)
DECIMAL_COMMA, MAY_SKIP, TWO_FIELDS, WHERE = 8, 32, 64, 128
AMOUNTS, NUMBERS, LABELS = 64, 128, 192
SECONDS, DATES, GROUPED = 0b10_1110, 0b10_0011, 16

TABLES = [
    (COMMA | TWO_FIELDS, SECONDS, "1700000000.123456789,60\r\n0.0000000015, 1.0 \n"),
    (BLANKS | TWO_FIELDS, SECONDS, "   0.001340  1090 \n2 7\n"),
    (COMMA | MAY_SKIP, SECONDS, 'time,size\r\n"1.5","60","a\n""b"\r\n#N/A,1\r\n'),
    (COMMA | MAY_SKIP, SECONDS, "# note\n1700000000.1234567895,6e1\n,1\n-1e-3,2.0\nTotal,9\n"),
    (SEMICOLON | DECIMAL_COMMA, SECONDS | GROUPED, "1.234,5;1\xa0500\n0,25;1'500\n"),
    (TAB, DATES, "Wed, 21 Feb 2018 8:10:00.5 PM CET\t1\n2018-02-21T20:10:00+05:30\t2\n"),
    (BLANKS, DATES, '21.02.2018 20:10:00 -0500 1\n"2/1/18 1:00" 2\n'),
    (BLANKS, DATES, "23:59:59.5 1\n00:00:01 2\n"),
    (BLANKS, DATES, "23:59:59.5 +\n0:000:2\n"),  # looking ahead must stop at the line end
    (ACCESS_LOG, DATES, 'a - - [01/Aug/1995:00:00:01 -0400] "GET /\\" x" 200 - "-" "b"\n'),
    (JSON | MAY_SKIP, SECONDS, '{"time": 1.5, "x": [1, ["]"]], "size": ["60"]}\nno\n{"time":null}'),
    (JSON | WHERE, DATES | LABELS, '{"a": {"b": "a"}, "size": "\\"", "time": "20240514T090000Z"},'),
    (COMMA | TWO_FIELDS, SECONDS | AMOUNTS, "1,18446744073709551615\n2,1.5 MiB\n3,-nan\n4,2.\n"),
    (COMMA | WHERE, DATES | NUMBERS, "May 14, 2024 09:00:00 AEDT,-1e-30,a\nSummary\na\n1\n"),
    (TAB, DATES, "#fields\tsize\ta.b\nTue May 14 09:00:00 CET 2024\t-\n#fields\tx\n"),
    (ONE_FIELD, DATES, "May 14th, 2024 @ 9:00:00\u202fp.m. +0200 CEST\n14.5.2024 9.00.00 - 9.05"),
]

if __name__ == "__main__":
    for number, (layout, columns, text) in enumerate(TABLES):
        (Path(sys.argv[1]) / str(number)).write_bytes(bytes([layout, columns, 3]) + text.encode())
