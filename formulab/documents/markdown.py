r"""Turn Markdown into the tokens that the same document would have in LaTeX.

Mathematics is LaTeX already. Headings become `\section`, and code and comments are dropped. All else is
prose, in which `%` and `\` mean nothing. No Markdown library is used, because each dialect marks mathematics
in its own way, and this takes them all: `$$`, `\[`, a bare environment, and a fence marked `math`.
"""

from __future__ import annotations

import re
from collections import Counter

from formulab.documents.expansion import DISPLAY_ENVIRONMENTS
from formulab.documents.folder import SourceFile
from formulab.documents.outline import FileLine
from formulab.documents.tex_tokens import DIRECTIVE_PREFIX, PARAGRAPH, SPACE, TexKind, TexToken, tokenize

_IN_PARAGRAPH = r"(?:(?!\n[ \t]*\n).){1,20000}?"
_IN_BRACKETS = r"(?:(?!\n[ \t]*\n|(?<!\\)\\[\[(]).){1,20000}?"  # These do not nest.
_IN_SECTION = r"(?:(?!\n\#+[ ]|\n```).){1,20000}?"
_PART = re.compile(
    rf"""\A---\n.*?\n---$
      | ^[ \t>]*(?:[-*+][ ]|\d+\.[ ])?(?P<fence>```+(?=[^`\n]*$)|~~~+)(?P<language>[^\n]*)
            (?P<fenced>.*?)(?:^[ \t>]*(?P=fence)[`~]*[ \t]*$|\Z)
      | <!--(?P<comment>.*?)(?:-->|\Z)
      | <(?P<tag>pre|code|script|style)\b.*?(?:</(?P=tag)>|\Z)
      | \$`(?P<quoted>[^`\n]+)`\$
      | (?<!`)(?P<ticks>`+)(?!`){_IN_PARAGRAPH}(?<!`)(?P=ticks)(?!`)
      | ^[ ]{{0,3}}(?P<hashes>\#{{1,6}})[ \t][^\n]*
      | (?<=\n\n)\w[^\n$]*\n(?P<underline>===+|---+)[ \t]*$
      | \\\$
      | ^[ \t>]*\$\$(?P<block>{_IN_SECTION})\$\$
      | \$\$(?P<dollars>{_IN_PARAGRAPH})\$\$
      | \\?\\\[(?P<brackets>{_IN_BRACKETS})\\?\\\]
      | (?P<environment>\\begin\{{(?P<name>(?:{DISPLAY_ENVIRONMENTS})\*?)\}}{_IN_SECTION}\\end\{{(?P=name)\}})
      | \\?\\\((?P<parentheses>{_IN_BRACKETS})\\?\\\)
      | \$(?P<inline>(?:(?!\n[ \t]*\n)[^$`]){{1,2000}})\$(?![0-9]|\$\s)
      | (?P<definition>^[ \t]*\\(?:(?:re)?newcommand|providecommand|def|let|DeclareMathOperator)\b[^\n]*)""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_MATH_LANGUAGES = ("math", "{math}")
_DISPLAY_GROUPS = ("block", "dollars", "brackets")
_INLINE_GROUPS = ("quoted", "parentheses", "inline")
_FENCE = re.compile(r"[ \t]*(?P<marks>`{3,}|~{3,})(?P<language>[^`]*)")
_PROSE_DIRECTIVE = re.compile(
    r"\s*\{(?:prf:\w+|admonition|note|tip|hint|important|warning|dropdown|margin|exercise|solution|proof)\}"
)


def _without_prose_fences(text: str) -> str:
    """Blank the fences that MyST puts around a theorem or a note, whose content is not code."""
    lines = text.split("\n")
    prose_fences: list[str] = []  # The marks of those that are open.
    code_fence = ""
    for number, line in enumerate(lines):
        fence = _FENCE.fullmatch(line)
        if fence is None:
            continue
        is_bare = not fence["language"].strip()
        if code_fence:
            if is_bare and fence["marks"].startswith(code_fence):
                code_fence = ""
        elif _PROSE_DIRECTIVE.match(fence["language"]):
            prose_fences.append(fence["marks"])
            lines[number] = ""
        elif is_bare and prose_fences and fence["marks"].startswith(prose_fences[-1]):
            prose_fences.pop()
            lines[number] = ""
        else:
            code_fence = fence["marks"]
    return "\n".join(lines)


def _heading_level(part: re.Match[str]) -> int | None:
    if part["hashes"]:
        return len(part["hashes"])
    if part["underline"]:
        return 1 if part["underline"].startswith("=") else 2
    return None


def _section_level(parts: list[re.Match[str]]) -> int:
    """Return the level of the headings that start sections: the highest that is not just one title."""
    counts = Counter(filter(None, map(_heading_level, parts)))
    repeated = [level for level, count in counts.items() if count > 1]
    return min(repeated, default=max(counts, default=1))


def _line_before(part: re.Match[str], position: int) -> str:
    return part.string[part.string.rfind("\n", 0, position) + 1 : position]


def _math_tokens(part: re.Match[str], group: str, start: FileLine) -> list[TexToken]:
    """Return the tokens of a formula, without what is there only for Markdown's sake."""
    source = part[group]
    if _line_before(part, part.start(group)).lstrip().startswith(">"):
        source = re.sub(r"\n[ \t>]*", "\n", source)
    if part["fence"]:
        source = re.sub(r"(?m)^[ \t]*:\w+:.*", " ", source)  # Options, such as a label.
    source = re.sub(r"\\{4}|\\{3}(?=\s)", r"\\\\", source).replace(r"\_", "_")
    tokens = tokenize(source, start)
    return [token._replace(text=SPACE) if token.text == PARAGRAPH else token for token in tokens]


def _is_in_a_sentence(part: re.Match[str], group: str) -> bool:
    """Tell whether a display's delimiters hold only a mention, as some dialects write `$$A$$` for `$A$`."""
    if "=" in part[group]:
        return False
    follows = part.string[part.end() : part.end() + 2]
    return bool(_line_before(part, part.start()).strip() or follows.partition("\n")[0].strip())


def _part_tokens(part: re.Match[str], place: FileLine, section_level: int) -> list[TexToken]:
    def enclosed(opener: str, group: str, closer: str) -> list[TexToken]:
        return [TexToken(opener, place), *_math_tokens(part, group, place), TexToken(closer, place)]

    if level := _heading_level(part):
        return tokenize(r"\section{}" if level <= section_level else r"\subsection{}", place)
    if part["fence"] and part["language"].strip() in _MATH_LANGUAGES:
        return enclosed(r"\[", "fenced", r"\]")
    if directive := re.fullmatch(rf"\s*%?{DIRECTIVE_PREFIX}(.*)", part["comment"] or "", re.DOTALL):
        clauses = filter(None, map(str.strip, directive[1].splitlines()))
        return [TexToken("; ".join(clauses), place, TexKind.DIRECTIVE)]
    if part["environment"]:
        return _math_tokens(part, "environment", place)
    if part["definition"]:
        return tokenize(part["definition"], place)
    for group in (*_DISPLAY_GROUPS, *_INLINE_GROUPS):
        if part[group]:
            is_inline = group in _INLINE_GROUPS or _is_in_a_sentence(part, group)
            return enclosed(r"\(", group, r"\)") if is_inline else enclosed(r"\[", group, r"\]")
    return []


def markdown_tokens(source: SourceFile) -> list[TexToken]:
    """Return the tokens of a Markdown file."""
    source = source._replace(text=_without_prose_fences(source.text))
    parts = list(_PART.finditer(source.text))
    section_level = _section_level(parts)
    tokens = []
    line = 1
    position = 0
    for part in parts:
        prose = source.text[position : part.start()]
        line += prose.count("\n")
        place = FileLine(source.name, line)
        tokens.append(TexToken(re.sub(r"[$*_\\{}]", "", prose), place, TexKind.PROSE))
        tokens += _part_tokens(part, place, section_level)
        line += part[0].count("\n")
        position = part.end()
    tokens.append(
        TexToken(source.text[position:].replace("$", ""), FileLine(source.name, line), TexKind.PROSE)
    )
    return tokens
