"""Draws speed against threads as SVG, with a panel for each workload."""

import itertools
import json
from collections.abc import Iterator
from html import escape
from pathlib import Path

COLUMNS = 3
PANEL_WIDTH, PANEL_HEIGHT, LEGEND_HEIGHT = 260, 190, 60
# The edges of the plot within its panel.
LEFT, RIGHT, TOP, BOTTOM = 50, 230, 30, 150
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000"]

# Operations a microsecond, by peer and then by threads.
Panel = dict[str, dict[int, float]]


class BadResults(Exception):
    pass


def read_panels(path: Path) -> dict[str, Panel]:
    panels: dict[str, Panel] = {}
    try:
        for series in json.loads(path.read_bytes())["series"]:
            # A series whose runs all failed has no median.
            if series["median_ns"]:
                panel = panels.setdefault(str(series["workload"]), {})
                line = panel.setdefault(str(series["peer"]), {})
                line[int(series["threads"])] = 1000 / series["median_ns"]
    except (ValueError, KeyError, TypeError) as error:
        raise BadResults(f"{path} is not a file that --json wrote: {error}") from error
    if not panels:
        raise BadResults(f"{path} has no run that succeeded")
    return panels


def text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"'
    return f"<text {place}>{escape(words)}</text>"


def draw_panel(name: str, panel: Panel, colours: dict[str, str]) -> Iterator[str]:
    counts = sorted({threads for line in panel.values() for threads in line})
    step = (RIGHT - LEFT) / max(len(counts) - 1, 1)
    x_of = {threads: LEFT + index * step for index, threads in enumerate(counts)}
    fastest = max(speed for line in panel.values() for speed in line.values())

    yield text((LEFT + RIGHT) / 2, TOP - 12, name)
    yield f'<path d="M{LEFT} {TOP}V{BOTTOM}H{RIGHT}" fill="none" stroke="#999"/>'
    yield text(LEFT - 8, TOP + 4, f"{fastest:.3g}", "end")
    yield text(LEFT - 8, BOTTOM + 4, "0", "end")
    for threads, x in x_of.items():
        yield text(x, BOTTOM + 18, str(threads))
    # The first peer is drawn last, so that no other covers it.
    for peer, line in reversed(panel.items()):
        points = [
            (round(x_of[threads]), round(BOTTOM - (BOTTOM - TOP) * speed / fastest))
            for threads, speed in sorted(line.items())
        ]
        path = " ".join(f"{x},{y}" for x, y in points)
        style = f'fill="none" stroke="{colours[peer]}" stroke-width="2"'
        yield f'<polyline points="{path}" {style}/>'
        for x, y in points:
            yield f'<circle cx="{x}" cy="{y}" r="3" fill="{colours[peer]}"/>'


def draw(path: Path) -> str:
    panels = read_panels(path)
    peers = dict.fromkeys(peer for panel in panels.values() for peer in panel)
    colours = dict(zip(peers, itertools.cycle(COLOURS)))
    width = COLUMNS * PANEL_WIDTH
    height = LEGEND_HEIGHT + (len(panels) + COLUMNS - 1) // COLUMNS * PANEL_HEIGHT

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
        ' font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="white"/>',
        text(width / 2, 20, "Operations a microsecond, against the number of threads"),
    ]
    for index, (peer, colour) in enumerate(colours.items()):
        x = LEFT + index * (width - LEFT) // len(colours)
        parts.append(f'<circle cx="{x}" cy="42" r="5" fill="{colour}"/>')
        parts.append(text(x + 10, 46, peer, "start"))
    for index, (name, panel) in enumerate(panels.items()):
        row, column = divmod(index, COLUMNS)
        corner = f"{column * PANEL_WIDTH} {LEGEND_HEIGHT + row * PANEL_HEIGHT}"
        parts.append(f'<g transform="translate({corner})">')
        parts += [*draw_panel(name, panel, colours), "</g>"]
    return "\n".join([*parts, "</svg>"])
