"""What is wrong with an EDID, as sentences. An empty list means that all is well."""

from harness.edid.decode import BLOCK, HEADER, Edid, announced_length, decode
from harness.edid.fields import base_block_differences


def checksum_faults(data: bytes) -> list[str]:
    """Why these bytes are not a whole, sound EDID."""
    if not data:
        return ["short read: no bytes came; the panel is probably unpowered or not connected"]
    if blank := _blank(data):
        return [f"the EDID is {blank}"]
    faults = []
    if data[:8] != HEADER[: len(data)]:
        cause = "the read did not start at offset 0, or another device answered"
        faults.append(f"bad header: {data[:8].hex(' ')}, expected {HEADER.hex(' ')}; probably {cause}")
    whole = announced_length(data)
    if len(data) < BLOCK:
        faults.append(f"short read: {len(data)} of {BLOCK} bytes; the transfer or the copy was cut off")
    elif len(data) < whole:
        faults.append(
            f"short read: {len(data)} of {whole} bytes; the base block announces extension blocks "
            "that the reader probably did not fetch"
        )
    for number in range(min(len(data), whole) // BLOCK):
        block = _block(data, number)
        name = f"extension block {number}" if number else "the base block"
        if blank := _blank(block):
            faults.append(f"{name} is {blank}")
        elif sum(block) % 256:
            faults.append(
                f"bad checksum in {name}: 0x{block[-1]:02X}, but its bytes call for "
                f"0x{-sum(block[:-1]) % 256:02X}; probably noise on the bus, or an edit with no new checksum"
            )
        elif number and block.startswith(HEADER):
            faults.append(f"{name} repeats a base block: the memory probably wraps round before it")
    return faults


def base_block_is_sound(data: bytes) -> bool:
    return len(data) >= BLOCK and data.startswith(HEADER) and not sum(data[:BLOCK]) % 256


def identity_differences(data: bytes, expected: bytes) -> list[str]:
    """Why this is another panel. Makers reuse product codes, so the code alone settles nothing."""
    if too_short := _too_short(data, expected):
        return too_short
    found, wanted = _identity(decode(data)), _identity(decode(expected))
    keys = [key for key in found if key in wanted]
    return [f"{key} {found[key]}, expected {wanted[key]}" for key in keys if found[key] != wanted[key]]


def byte_differences(data: bytes, expected: bytes) -> list[str]:
    """Every differing field but the serial number, week, year and checksums."""
    if too_short := _too_short(data, expected):
        return too_short
    sentences = [str(each) for each in base_block_differences(data, expected) if not each.per_unit]
    data, expected = _without_filler(data), _without_filler(expected)
    for number in range(1, -(-max(len(data), len(expected)) // BLOCK)):
        if difference := _extension_difference(_block(data, number), _block(expected, number)):
            sentences.append(f"extension block {number}: {difference}")
    return sentences


def ignored_differences(data: bytes, expected: bytes) -> list[str]:
    """What `byte_differences` leaves out, apart from the checksums."""
    if _too_short(data, expected):
        return []
    return [str(each) for each in base_block_differences(data, expected) if each.per_unit] + filler_notes(
        data
    )


def filler_notes(data: bytes) -> list[str]:
    """A remark on a dump that runs on past the end of the EDID with nothing new, as i2cdump's does."""
    end = len(_without_filler(data))
    if end == len(data):
        return []
    content = "is blank" if _blank(data[end:]) else "repeats the EDID, as when the memory wraps round"
    return [f"the dump has an extension block that the EDID does not announce; it {content}"]


def _blank(data: bytes) -> str | None:
    if len(data) < 2:  # one zero is how a good header starts
        return None
    if not any(data):
        return "all zeros: probably the data line is held low, or the panel is unpowered"
    if data.count(0xFF) == len(data):
        return "all FF: probably the EEPROM is blank, or nothing drives the data line"
    return None


def _block(data: bytes, number: int) -> bytes:
    return data[number * BLOCK : (number + 1) * BLOCK]


def _too_short(data: bytes, expected: bytes) -> list[str]:
    return [
        f"{name} has only {len(content)} of {BLOCK} bytes, too few to compare"
        for name, content in (("the EDID", data), ("the expected EDID", expected))
        if len(content) < BLOCK
    ]


def _identity(edid: Edid) -> dict[str, str]:
    mode = edid.preferred
    identity = {
        "manufacturer": edid.manufacturer,
        "product code": f"0x{edid.product_code:04X}",
        "it names itself": " ".join(map(ascii, edid.names)) or "nothing",
        "native resolution": f"{mode.h_active}x{mode.v_active}" if mode else "none",
        "interface": "digital of no stated kind (as on LVDS)"
        if edid.interface == "digital"
        else edid.interface,
    }
    if mode is None and edid.unread:
        del identity["native resolution"]  # it is in a block that was not read
    return identity


def _without_filler(data: bytes) -> bytes:
    end = announced_length(data)
    rest = data[end:]
    return data[:end] if _blank(rest) or rest == data[: len(rest)] else data


def _extension_difference(ours: bytes, theirs: bytes) -> str | None:
    if not ours:
        return f"missing, expected one with tag 0x{theirs[0]:02X}"
    if not theirs:
        return f"present with tag 0x{ours[0]:02X}, expected none"
    if len(ours) != len(theirs):
        return f"{len(ours)} bytes, expected {len(theirs)}"
    pairs = enumerate(zip(ours[: BLOCK - 1], theirs, strict=False))
    return "; ".join(f"byte 0x{n:02X} is {a:02x}, expected {b:02x}" for n, (a, b) in pairs if a != b) or None
