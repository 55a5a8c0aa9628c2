"""Which channel of a saved capture is which signal."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from harness.analysis.capture import Capture
from harness.analysis.events import AUX, CURRENTS, DDC, MARKERS, RAILS
from harness.analysis.timing.activity import activity
from harness.captures.acquisitions import group_records
from harness.captures.read import CaptureFile
from harness.errors import InputError
from harness.tomlfile import suggestion
from instruments.units import quantity
from instruments.waveform import Waveform

SIGNALS = (*RAILS, *MARKERS, "pwm", "idd", "iled", *AUX, *DDC)
# Names from the datasheets' pin lists.
_ALIASES = {
    "vdd": ("lcdvdd", "lcdvcc"),
    "vled": ("blpwr",),
    "enable": ("en", "blen", "blenable", "leden", "vleden"),
    "pwm": ("blpwm", "blpwmdim"),
    "aux_p": ("auxp", "auxchp"),
    "aux_n": ("auxn", "auxchn"),
    "scl": ("ddcscl", "ddcclk", "clkedid"),
    "sda": ("ddcsda", "ddcdata", "dataedid"),
}
_BY_NAME = {name: signal for signal in SIGNALS for name in (signal, *_ALIASES.get(signal, ()))}


def records_by_signal(
    captures: Sequence[CaptureFile],
    maps: Sequence[str],
    sensitivity: str | None = None,
    link_activity: bool = False,
    pins: Sequence[str] = (),
) -> tuple[list[Capture], list[str]]:
    """The records, and what was assumed on the way. A map is SIGNAL=CHANNEL, SIGNAL=FILE:CHANNEL or SIGNAL=FILE.

    `pins` are the further ones that the panel file names.
    """
    known, by_name = (*SIGNALS, *pins), _BY_NAME | {_plain(pin): pin for pin in pins}
    given = _mapped(captures, maps, by_name)
    named, notes = [], []
    for capture in captures:
        if capture.segments > 1:
            raise InputError(
                f"{capture.path}: it holds {capture.segments} segments, and nothing of the time between them; "
                "capture the cycle in one sweep"
            )
        waves: dict[str, Waveform] = {}
        for wave in capture.waveforms:
            guess = by_name.get(_plain(wave.name)) or (
                by_name.get(_plain(capture.path.stem)) if capture.single_channel else None
            )
            mapped_here = {given.get(id(other)) for other in capture.waveforms}
            signal = given.get(id(wave)) or (guess if guess not in mapped_here else None)
            if signal in waves:
                raise InputError(
                    f"{capture.path}: two channels are {signal}; choose one with --map {signal}=CHANNEL"
                )
            # An LED current in volts is of use only with --sensitivity, and is no reason to refuse the file.
            if signal and not (
                signal == "iled" and wave.unit != "A" and not (sensitivity or id(wave) in given)
            ):
                waves[signal] = _converted(capture, _as_signal(capture, wave, signal), sensitivity)
            else:
                waves[f"? {wave.name}"] = replace(wave, name=f"? {wave.name}")
                notes.append(
                    f"{capture.path.name}: channel {wave.name} is no known signal, and was left out."
                )
        if not set(waves) & set(known):
            raise InputError(
                f"{capture.path}: none of its channels ({_listed([capture])}) is named like a signal; say which is "
                f"which, such as --map vdd={capture.waveforms[0].name}. Signals: {', '.join(known)}"
            )
        named.append(replace(capture, waveforms=tuple(waves.values())))
    records = []
    for each in group_records(named):
        waves = {signal: wave for signal, wave in each.items() if signal in known}
        if link_activity and "video" in waves:
            if len(waves["video"]) < 100 or waves["video"].times is not None:
                raise InputError(
                    "--link-activity: the video channel must have at least 100 evenly spaced samples"
                )
            waves["video"] = activity(waves["video"])
        files = [capture.path.name for capture in named if capture.waveforms[0] in each.values()]
        records.append(Capture(waves, name=" + ".join(files)))
    return records, notes


def named_signals(capture: CaptureFile) -> dict[str, Waveform]:
    """The channels that are named like signals."""
    return {_BY_NAME[name]: wave for wave in capture.waveforms if (name := _plain(wave.name)) in _BY_NAME}


def _mapped(
    captures: Sequence[CaptureFile], maps: Sequence[str], by_name: Mapping[str, str]
) -> dict[int, str]:
    signals: dict[int, str] = {}
    for text in maps:
        name, equals, channel = (part.strip() for part in text.partition("="))
        signal = by_name.get(_plain(name))
        if not equals or signal is None:
            raise InputError(
                f"--map {text}: write SIGNAL=CHANNEL{suggestion(name.lower(), list(dict.fromkeys(by_name.values())))}"
            )
        found = [
            wave for capture in captures for wave in capture.waveforms if _answers_to(capture, wave, channel)
        ]
        if not found:
            raise InputError(f"--map {text}: no such channel; there are {_listed(captures)}")
        for wave in found:
            if signals.setdefault(id(wave), signal) != signal:
                raise InputError(
                    f"--map {text}: that channel is already {signals[id(wave)]}; name one file's as FILE:CHANNEL"
                )
    return signals


def _answers_to(capture: CaptureFile, wave: Waveform, wanted: str) -> bool:
    files = (capture.path.name, str(capture.path))
    names = [
        wave.name,
        *(f"{file}:{wave.name}" for file in files),
        *(files if capture.single_channel else ()),
    ]
    return wanted.casefold() in (name.casefold() for name in names)


def _as_signal(capture: CaptureFile, wave: Waveform, signal: str) -> Waveform:
    if wave.unit not in ("V", "A", "logic"):
        raise InputError(
            f"{capture.path}: channel {wave.name} is taken for {signal}, but its unit is unknown, so it cannot be "
            "judged; save it in a file that says volts or amperes, or state the unit with --value-unit"
        )
    if wave.unit == ("logic" if signal in CURRENTS else "A"):
        what = "a logic channel" if signal in CURRENTS else "in amperes"
        raise InputError(f"{capture.path}: the channel taken for {signal} is {what}; check --map")
    return replace(wave, name=signal)


def _converted(capture: CaptureFile, wave: Waveform, sensitivity: str | None) -> Waveform:
    if wave.name not in CURRENTS or wave.unit == "A":
        return wave
    try:
        if sensitivity is None:
            raise ValueError(f"the {wave.name} channel is not in amperes; give the probe's, such as 0.1V/A")
        if (volts_an_ampere := quantity(sensitivity, "V/A")) <= 0:
            raise ValueError("must be more than zero")
    except ValueError as error:
        raise InputError(f"{capture.path}: --sensitivity: {error}") from None
    k = 1 / volts_an_ampere
    screen = wave.screen and (wave.screen[0] * k, wave.screen[1] * k)
    accuracy = replace(wave.accuracy, offset=wave.accuracy.offset * k, probe=0.03)
    return replace(
        wave, unit="A", scale=wave.scale * k, shift=wave.shift * k, screen=screen, accuracy=accuracy
    )


def _plain(name: str) -> str:
    leg = {"+": "p", "-": "n"}.get(name.strip()[-1:], "") * name.casefold().startswith("aux")
    return re.sub(r"[\W_]", "", name.casefold()) + leg


def _listed(captures: Sequence[CaptureFile]) -> str:
    return ", ".join(dict.fromkeys(wave.name for capture in captures for wave in capture.waveforms))
