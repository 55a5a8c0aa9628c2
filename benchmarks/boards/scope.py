"""An 8-bit scope with gain and offset errors, and the CSV that it saves."""

from dataclasses import dataclass

import numpy as np

from benchmarks.boards.board import us

_INTERVALS = (8 * us, 10 * us, 20 * us, 25 * us, 25 * us, 25 * us, 50 * us, 100 * us, 500 * us, 2000 * us)
_IN_A_PAIR = 8  # samples behind each lowest and highest value, in peak detect


@dataclass(frozen=True)
class Scope:
    interval: float
    peak_detect: bool
    height: float  # volts on the screen, for VDD and the logic lines

    @classmethod
    def draw(cls, rng):
        interval = float(rng.choice(_INTERVALS))
        return cls(interval, interval >= 50 * us and rng.random() < 0.3, float(rng.choice([6.4, 6.4, 10.0])))

    def save(self, path, board):
        rng = board.rng
        t = np.arange(round(board.end / self.interval)) * self.interval
        raw = t
        if self.peak_detect:
            raw = (t[:, None] + (np.arange(_IN_A_PAIR) / _IN_A_PAIR - 0.5) * self.interval).ravel()
        functions, columns = board.functions(), [_times(np.repeat(t, 1 + self.peak_detect))]
        for name in board.signals:
            height = {"vled": 1.7 * board.volts["vled"], "idd": 5.0}.get(name, self.height)
            bottom, step = -0.17 * height, height / 256
            seen = functions[name](raw) * rng.uniform(0.985, 1.015) + rng.uniform(-1.5, 1.5) * step
            noise = rng.normal(0, rng.uniform(0.5, 1.3), len(raw))
            codes = np.clip(np.rint((seen - bottom) / step + noise), 0, 255).astype(np.uint8)
            if self.peak_detect:
                pairs = codes.reshape(-1, _IN_A_PAIR)
                codes = np.column_stack((pairs.min(axis=1), pairs.max(axis=1))).ravel()
            cells = np.array([f",{bottom + code * step:+08.4f}" for code in range(256)], "S9")
            columns.append(cells[codes].view(np.uint8).reshape(-1, 9))
        columns.append(np.full((len(columns[0]), 1), ord("\n"), np.uint8))
        heading = ",".join(["Time [s]", *("idd [A]" if name == "idd" else name for name in board.signals)])
        path.write_bytes(f"{heading}\n".encode() + np.hstack(columns).tobytes())


def _times(t):
    """As text with six decimals. numpy's own writer would take most of the campaign's time."""
    digits = np.rint(t * 1e6).astype(np.int64)[:, None] // 10 ** np.arange(6, -1, -1) % 10 + ord("0")
    return np.insert(digits, 1, ord("."), axis=1).astype(np.uint8)
