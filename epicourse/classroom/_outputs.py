"""What is kept of a cell's output: plain text and PNG, up to a limit."""

import re

MAX_TEXT, MAX_IMAGES, MAX_OUTPUTS = 50_000, 5_000_000, 200


class Outputs:
    """Pairs of "text" or "image" and its content. `cut` tells whether anything was left out."""

    def __init__(self) -> None:
        self.items: list[list[str]] = []
        self.cut = False
        self._room = {"text": MAX_TEXT, "image": MAX_IMAGES}

    def add(self, kind: str, content: str) -> None:
        if kind == "image" and not re.fullmatch(r"[A-Za-z0-9+/=\s]+", content):
            return  # the marking form puts it in a page
        if kind == "text" and content.startswith("\r") and "\n" not in content:
            self._take_back_line()  # a progress bar draws itself again
        room = self._room[kind] if len(self.items) < MAX_OUTPUTS else 0
        if len(content) > room:
            self.cut, content = True, content[:room] if kind == "text" else ""
        self._room[kind] -= len(content)
        if content and kind == "text" and self.items and self.items[-1][0] == "text":
            self.items[-1][1] += content
        elif content:
            self.items.append([kind, content])

    def _take_back_line(self) -> None:
        if self.items and self.items[-1][0] == "text":
            earlier, end, line = self.items[-1][1].rpartition("\n")
            self.items[-1][1] = earlier + end
            self._room["text"] += len(line)
