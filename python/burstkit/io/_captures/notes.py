"""Words for what the scanner counted: skipped packets, and signs that this is not the wire."""

from collections.abc import Iterator, Mapping

from burstkit._core import capture
from burstkit.io._options import option

SKIPPED = {
    "without_time": "have no time stamp",
    "time_out_of_range": "are stamped after the year 2116",
    "without_ip": "have no IP header to take a length from",
    "unknown_link": "are encrypted, or of a link type whose headers cannot be decoded",
    "without_direction": f"have no recorded direction; give {option('host')} to set one",
    "without_first_fragment": "are fragments that follow no first fragment, which has the ports",
}
_FINDINGS = {
    "dropped": (
        "{name} records that {dropped:,} packet(s) were dropped while it was captured, so the link "
        "carried more than this, most likely in its busiest bursts"
    ),
    "offloaded": (
        "{offloaded:,} packet(s) in {name}, of up to {largest_offloaded:,} bytes, are larger than "
        "the wire carried, which is the mark of segmentation or receive offload; "
        f"{option('mtu', 1500)} cuts them to that MTU"
    ),
    "pseudo_header_bytes": (
        "the sizes in {name} include {pseudo_header_bytes:,} bytes of pseudo-headers, such as "
        f"radiotap, which no link carried; {option('length', 'link')} leaves them out"
    ),
    "overfull_stamps": (
        "{overfull_stamps:,} stamp(s) in {name} have a fraction of more than one second, so its "
        "times are likely wrong; Wireshark's editcap converts other variants of pcap"
    ),
    "too_large": "a row holds up to 4 GiB, so connections in {name} add {too_large:,} row(s)",
    "too_long": (
        "{too_long:,} connection(s) in {name} were still busy after "
        f"{capture.MAX_OPEN_FLOWS:,} newer ones had begun, and may go on in another row; "
        f"{option('host')} or {option('port')} can choose fewer"
    ),
}
_COPIES_BY_CHANCE = 0.02  # the share that a sender's own repeats stay under


def differences_from_wire(findings: Mapping[str, int], name: str) -> Iterator[str]:
    """A warning for each way in which the rows differ from what the link carried."""
    yield from (
        text.format(name=name, **findings) for key, text in _FINDINGS.items() if findings[key]
    )
    if findings["copies"] > max(1, _COPIES_BY_CHANCE * findings["inspected"]):
        yield (
            f"about {findings['copies'] / findings['inspected']:.0%} of the packets in {name} "
            "duplicate one just before them, as a mirror port or a capture on several interfaces "
            f"gives; {option('deduplicate', True)} leaves the copies out"
        )
