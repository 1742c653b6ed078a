"""The redraw of every live figure in the built book, from a move of its sliders to the painted canvas.

python benchmarks/live.py [PAGE.html ...]
"""

import sys
from pathlib import Path
from statistics import median
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1]))
from tools.check_site import chromium

POSITIONS = 20
MEDIAN, SLOWEST = 50, 250  # the targets, in milliseconds

# Multiples of irrational numbers spread the positions evenly. Reading a pixel makes the browser paint.
MOVE = """async ([index, count]) => {
  const live = [...epicourse.figures.values()][index];
  await live.set(live.figure.sliders.map(({ low, high, step, log }, i) => {
    const share = (count * Math.sqrt([2, 3, 5, 7, 11][i % 5])) % 1;
    if (log) return low * (high / low) ** share;
    return low + (step ? step * Math.floor((share * (high - low)) / step) : share * (high - low));
  }));
  for (const canvas of live.box.querySelectorAll("canvas")) canvas.getContext("2d").getImageData(0, 0, 1, 1);
  if (live.box.dataset.state === "failed") throw new Error(live.message.textContent);
}"""


def redraws(page: Any, index: int) -> list[float]:
    """Milliseconds of processor time in the page's main thread, so that other programs do not count."""
    session = page.context.new_cdp_session(page)
    session.send("Performance.enable")

    def spent() -> float:
        metrics = session.send("Performance.getMetrics")["metrics"]
        return 1000 * next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")

    page.locator(".live").nth(index).evaluate("box => box.scrollIntoView({behavior: 'instant'})")
    times = []
    for count in range(1, POSITIONS + 1):
        before = spent()
        page.evaluate(MOVE, [index, count])
        times.append(spent() - before)
    return times


def main() -> int:
    pages = [Path(name) for name in sys.argv[1:]] or sorted(Path("_build/html").rglob("*.html"))
    typical = []
    with chromium() as browser:
        for path in (path for path in pages if '<div class="live ' in path.read_text(encoding="utf-8")):
            page = browser.new_page()
            page.route("**/mathjax/**", lambda route: route.abort())  # typesetting would be counted
            page.goto(path.resolve().as_uri(), timeout=120_000)
            for index in range(page.locator(".live").count()):
                times = redraws(page, index)
                typical.append(median(times))
                print(
                    f"{path.stem}, figure {index + 1}: median {typical[-1]:.0f} ms, worst {max(times):.0f} ms"
                )
            page.close()
    if not typical:
        sys.exit("No page holds a live figure. Build the book first.")
    print(f"The median of {len(typical)} figures: {median(typical):.0f} ms, with a target of {MEDIAN} ms")
    print(f"The slowest: {max(typical):.0f} ms, with a target of {SLOWEST} ms")
    return int(median(typical) > MEDIAN or max(typical) > SLOWEST)


if __name__ == "__main__":
    sys.exit(main())
