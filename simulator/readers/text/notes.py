"""Notes on what a reader merged, renamed, assumed or ignored, one for each kind."""

from collections import Counter

from simulator.limits import quoted

_EXAMPLES = 4


class Notes:
    """Counts cases by kind and keeps the first few as examples.

    >>> notes = Notes()
    >>> notes.count("self-loops ignored", "a")
    >>> notes.count("self-loops ignored", "b")
    >>> notes.lines()
    ['self-loops ignored: 2 ("a", "b")']
    """

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, list[str]] = {}

    def say(self, *notes: str) -> None:
        """Note things that need no count."""
        for note in notes:
            self._examples.setdefault(note, [])

    def count(self, kind: str, example: str, cases: int = 1) -> None:
        """Note one more case of a kind, or several that have the same example."""
        self._counts[kind] += cases
        examples = self._examples.setdefault(kind, [])
        if len(examples) < _EXAMPLES and example not in examples:
            examples.append(example)

    def lines(self) -> list[str]:
        """The notes in the order in which they first came up."""
        lines = []
        for kind, examples in self._examples.items():
            more = ", ..." if self._counts[kind] > len(examples) == _EXAMPLES else ""
            shown = ", ".join(map(quoted, examples))
            lines.append(f"{kind}: {self._counts[kind]:,} ({shown}{more})" if examples else kind)
        return lines
