"""A block system as a picture of its pattern, in SVG."""

from __future__ import annotations

from html import escape

from formulab.constructions.system import BlockSystem
from formulab.formulas import Formula
from formulab.reductions.display import Standing, pattern, summary

_CELLS, _SIDE, _TOP, _GAP, _LEAST_OUTLINE = 120, 300, 50, 30, 8
# A notebook shows the picture as an image, which cannot see the page's theme. So it has no background,
# and each colour is as far from white as from black.
_INK, _INPUT, _FIXED, _ANSWER, _GADGET = "#7b7b7b", "#2a7fd0", "#8d949b", "#dd4d12", "#2f9160"
_HATCHING = (
    '<defs><pattern id="formulab-not-drawn" width="7" height="7" patternUnits="userSpaceOnUse" '
    f'patternTransform="rotate(45)"><path d="M3 0V7" stroke="{_FIXED}" stroke-opacity="0.55"/>'
    "</pattern></defs>"
)


def _box(x: float, y: float, side: float, style: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{side:.1f}" height="{side:.1f}" {style}/>'


def _words(x: float, y: float, content: str, colour: str = _INK) -> str:
    shown = "".join(c if c.isprintable() else " " for c in content)
    shown = shown if len(shown) <= 88 else f"{shown[:87]}…"
    return f'<text x="{x}" y="{y}" fill="{colour}">{escape(shown).replace("$", "&#36;")}</text>'


def picture(system: BlockSystem, formula: Formula, standing: Standing) -> str:
    """Draw N's pattern with its gadgets outlined, and beside it the place of the answer in N⁻¹."""
    group, used = pattern(system, _CELLS)
    step = _SIDE / -(-max(len(system.heights), len(system.widths)) // group)
    left, right, bottom = 10, 10 + _SIDE + _GAP, _TOP + _SIDE

    def square(start: float, i: int, j: int, colour: str) -> str:
        side = max(step * 0.76, 7 if colour == _ANSWER else 0)
        x, y = (min(max((k + 0.5) * step - side / 2, 0), _SIDE - side) for k in (j, i))
        return _box(start + x, _TOP + y, side, f'fill="{colour}"')

    parts = [_HATCHING, _words(left, 18, f"f = {formula}"), _words(left, 42, "N"), _words(right, 42, "N⁻¹")]
    parts.append(_box(left, _TOP, _SIDE, f'fill="none" stroke="{_FIXED}"'))
    parts.append(_box(right, _TOP, _SIDE, f'fill="url(#formulab-not-drawn)" stroke="{_FIXED}"'))
    outlines = [(x.start * step / group, len(x) * step / group) for x in system.gadgets]
    outlines = [(corner, side) for corner, side in outlines if side >= _LEAST_OUTLINE]
    tint = f'fill="{_GADGET}" fill-opacity="{0.05 if len(outlines) < 30 else 0}" stroke="{_GADGET}"'
    parts += [_box(left + corner, _TOP + corner, side, tint) for corner, side in outlines]
    parts += [square(left, i, j, _INPUT if moving else _FIXED) for (i, j), moving in used.items()]
    parts.append(square(right, system.row // group, system.column // group, _ANSWER))
    parts += [_words(left, bottom + 20, "■ input", _INPUT), _words(left + 70, bottom + 20, "■ constant")]
    parts += [_words(left + 160, bottom + 20, "□ gadget", _GADGET)] * bool(outlines)
    parts.append(
        _words(right, bottom + 20, f"■ f {standing.value} block ({system.row}, {system.column})", _ANSWER)
    )
    parts.append(_words(right, bottom + 40, "Hatched: the other blocks, not drawn"))
    parts.append(_words(left, bottom + 40, "Blank: zero"))
    parts.append(
        _words(left, bottom + 62, summary(system) + f"; a square is {group}×{group} of them" * (group > 1))
    )
    width, height = 2 * _SIDE + _GAP + 20, bottom + 72
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13">{"".join(parts)}</svg>'
    )
