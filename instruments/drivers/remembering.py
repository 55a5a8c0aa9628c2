"""Setting a scope up with few commands, by remembering what has been read back on this connection."""

import math

from instruments.links.visa import ScpiDriver


class RememberingDriver(ScpiDriver):
    """A setting that could change a record's values unseen is kept: it is asked for before each record, since anyone
    can turn a knob. The rest are set once on each connection, since a wrong one spoils a record in a way that shows.
    """

    def _keep(self, node: str, word: str, *also: str) -> None:
        """Make a setting read `word`, or one of `also`."""
        if self.link.text(f"{node}?").upper() not in (word, *also):
            if self.link.known.get(node) == word:  # someone has been at the scope
                self.link.known.clear()
            self.link.set_word(f"{node} {word}", f"{node}?", word, *also)
        self.link.known[node] = word

    def _keep_number(self, node: str, value: float) -> None:
        other = self.link.known.get(node, value) != value  # then there is no need to ask first
        if other or not math.isclose(self.link.number(f"{node}?"), value, rel_tol=1e-4):
            self.link.set_number(f"{node} {value:g}", f"{node}?", value)
        self.link.known[node] = value

    def _try_number(self, node: str, value: float, tolerance: float) -> float:
        """Returns what it then reads, which need not be what was sent."""
        other, self.link.known[node] = self.link.known.get(node, value) != value, value
        if not other and abs((found := self.link.number(f"{node}?")) - value) <= tolerance:
            return found
        self.link.write(f"{node} {value:.6g}")
        return self.link.number(f"{node}?")

    def _once(self, node: str, word: str, *also: str) -> None:
        if self.link.known.get(node) != word:
            self.link.set_word(f"{node} {word}", f"{node}?", word, *also)
            self.link.known[node] = word

    def _once_number(self, node: str, value: float, tolerance: float = 0.0, given: object = None) -> None:
        """`given` stands for the other settings that may move this one. An infinite tolerance takes any value."""
        if tolerance == math.inf:
            self.link.known.pop(node, None)
        elif self.link.known.get(node) != (value, given):
            self.link.set_number(f"{node} {value:.9g}", f"{node}?", value, tolerance)
            self.link.known[node] = (value, given)
