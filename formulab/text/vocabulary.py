"""The commands, words and signs that the reader knows. LaTeX commands are listed without their backslash.

An unknown command is read as a name. So every standard command that is *not* a name must be listed here,
if only to be refused: otherwise A ⊕ B would be read as a product of three letters.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from formulab.text.refusals import Reason


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _all_mean(meaning: str, words: str) -> dict[str, str]:
    return dict.fromkeys(words.split(), meaning)


# Letters.

_GREEK_IN_ORDER = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau
    upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"""
GREEK_CHARACTERS = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK_IN_ORDER.split(), strict=True))
GREEK_CHARACTERS |= {"ϵ": "epsilon", "ϕ": "phi", "µ": "mu", "ℓ": "ell"}
GREEK = frozenset(GREEK_CHARACTERS.values()) | _words(
    """varepsilon vartheta varkappa varpi varrho varsigma varphi
    varGamma varDelta varTheta varLambda varXi varPi varSigma varUpsilon varPhi varPsi varOmega"""
)

BOLD = "mathbf"
ARROW = "vec"
UPRIGHT = "mathrm"
FONTS = {
    **_all_mean(BOLD, "mathbf boldsymbol bm pmb bold textbf mathbfit symbf symbfit"),
    **_all_mean(ARROW, "vec overrightarrow"),
    **_all_mean(UPRIGHT, "mathrm text textrm textup textnormal mbox hbox operatorname mathop"),
    **_all_mean("", "mathit mathnormal textit"),
    **_all_mean("mathsf", "mathsf textsf"),
    **_all_mean("mathtt", "mathtt texttt"),
    **_all_mean("mathbb", "mathbb mathds mathbbm Bbb"),
    **{font: font for font in ("mathcal", "mathscr", "mathfrak", "underline")},
}
"""Commands that set their argument in a font, and the one name that we use for that font."""
FONT_SWITCHES = {"bf": BOLD, "rm": UPRIGHT, "it": "", "sf": "mathsf", "tt": "mathtt", "cal": "mathcal"}
"""Commands that set the rest of their group in a font."""
ACCENTS = {
    **_all_mean("hat", "hat widehat \u0302"),
    **_all_mean("tilde", "tilde widetilde \u0303"),
    **_all_mean("bar", "bar overline widebar \u0304"),
    **{accent: accent for accent in ("dot", "ddot", "check", "breve", "acute", "grave", "mathring")},
}

# Layout, which has no meaning.

IGNORED = _words(
    """displaystyle textstyle scriptstyle scriptscriptstyle nonumber notag limits nolimits hline hdashline
    toprule midrule bottomrule allowbreak nobreak relax strut mathstrut qedhere small footnotesize
    scriptsize normalsize large Large ! negthinspace negmedspace negthickspace [ ] ( )"""
)
IGNORED_WITH_ARGUMENT = _words("label tag color vspace vphantom cline cdashline noalign")
WRAPPERS = _words("boxed ensuremath smash mathord mathbin mathrel mathclap lefteqn")
"""Commands that only decorate their argument."""
THIN_SPACES = _words(", : > thinspace medspace")
THICK_SPACES = _words("; thickspace enspace enskip") | {" ", "\n", "\t"}
WIDE_SPACES = _words("quad qquad hfill")
WIDE_SPACES_WITH_ARGUMENT = _words("hspace phantom hphantom")
DELIMITER_SIZES = frozenset(size + side for size in ("big", "Big", "bigg", "Bigg") for side in ("", *"lrm"))
EQUATION_ENVIRONMENTS = _words(
    "equation align aligned split gather gathered multline multlined eqnarray displaymath math flalign"
)
MATRIX_ENVIRONMENTS = _words(
    "matrix bmatrix pmatrix Bmatrix vmatrix smallmatrix bsmallmatrix psmallmatrix array"
)

# Operations.

FRACTIONS = _words("frac tfrac dfrac cfrac nicefrac sfrac")
SIGNS = {
    **_all_mean("·", "cdot times · ⋅ × ∙"),
    **_all_mean("⊗", "otimes kron ⊗"),
    **_all_mean("∘", "circ odot ∘ ⊙ ◦"),
    **_all_mean("-", "- − –"),
    **_all_mean("∂", "partial ∂"),
    **_all_mean("∇", "nabla ∇"),
    **_all_mean("⟨", "langle ⟨"),
    **_all_mean("⟩", "rangle ⟩"),
    **_all_mean("|", "vert |"),
    **_all_mean("‖", "Vert ‖ ∥"),
    **_all_mean("'", "' ′ ’"),
    "lbrack": "[",
    "rbrack": "]",
    "lbrace": "{",
    "rbrace": "}",
    **{sign: sign for sign in "+*/@()[],;:."},
}
"""Commands and characters, and the one sign that the grammar knows each by."""
FUNCTIONS = {
    **_all_mean("tr", "tr Tr trace Trace"),
    **_all_mean("det", "det Det"),
    **_all_mean("inv", "inv inverse"),
    **_all_mean("adj", "adj Adj adjugate"),
    **_all_mean("vec", "vec Vec"),
    **_all_mean("diag", "diag Diag"),
    **_all_mean("log", "log ln"),
    **_all_mean("eye", "eye identity"),
    **_all_mean("hadamard", "hadamard multiply"),
    **_all_mean("matrix_power", "matrix_power mpower"),
    **_all_mean("dot", "dot matmul"),
    **_all_mean("reshape", "reshape"),
    **_all_mean("block", "block bmat"),
    **_all_mean("blkdiag", "blkdiag block_diag blockdiag"),
    **{
        name: name
        for name in _words("logdet pinv transpose diagonal kron solve outer zeros ones norm hstack vstack")
    },
}
FUNCTION_COMMANDS = _words("tr Tr trace Trace det Det adj diag Diag log ln logdet")
"""The functions that are commands, or that papers commonly define as such."""
TRANSPOSE_MARKS = _words(r"T \top \intercal \T \transpose \trans \tran \tp ⊤")

# Relations.

DEFINING = _words("coloneqq coloneq triangleq defeq eqdef equiv doteq ≔ ≜ ≝ ≡")
DEFINING_LABEL = re.compile(r"def|\\triangle|\\Delta", re.IGNORECASE)
"""Above an equals sign, this makes it a definition."""
DEFINING_BACKWARDS = _words("eqqcolon eqcolon ≕")
INEQUALITIES = _words(
    """le leq leqslant leqq ge geq geqslant geqq ne neq ll gg lt gt prec preceq succ succeq succcurlyeq
    preccurlyeq lesssim gtrsim lessapprox gtrapprox lneq gneq nleq ngeq nless ngtr nprec npreceq nsucc
    nsucceq nequiv not centernot < > ≤ ≥ ≠ ≺ ≻ ⪯ ⪰"""
)
OTHER_RELATIONS = _words(
    """approx approxeq sim simeq cong propto asymp in notin ni subset subseteq supset supseteq to mapsto gets
    rightarrow leftarrow Rightarrow Leftarrow leftrightarrow Leftrightarrow longrightarrow longleftarrow
    Longrightarrow Longleftarrow longleftrightarrow Longleftrightarrow longmapsto xrightarrow xleftarrow
    nsim ncong napprox eqsim thicksim thickapprox subsetneq supsetneq nsubseteq nsupseteq
    rightsquigarrow leadsto hookrightarrow implies impliedby iff perp parallel
    ≈ ∼ ≃ ≅ ∝ ∈ ⊂ ⊆ → ← ↦ ⇒ ⇔ ⟹ ⟺ ⊥"""
)


class Obstacle(NamedTuple):
    """Why some notation is refused. The explanation follows the notation itself in a message."""

    reason: Reason
    explanation: str


def _refused(words: str | frozenset[str], reason: Reason, explanation: str) -> dict[str, Obstacle]:
    return dict.fromkeys(words.split() if isinstance(words, str) else words, Obstacle(reason, explanation))


REFUSED_WORDS = {
    **_refused("conj ctranspose Re Im real imag", Reason.CONJUGATE, "needs complex numbers"),
    **_refused("sqrt sqrtm chol cholesky √", Reason.POWER, "is a root, and only whole powers are read"),
    **_refused("abs", Reason.NORM, "is an absolute value, which is not a rational function"),
    **_refused("sum prod einsum", Reason.INDEX_SUM, "runs over an index; write it as a matrix product"),
    **_refused(
        """exp expm logm sin cos tan cot sec csc sinh cosh tanh arcsin arccos arctan lg min max sup inf lim
        liminf limsup arg argmin argmax rank dim ker span null deg gcd Pr eig svd sign sgn var Var cov Cov
        mean vech softmax size""",
        Reason.FUNCTION,
        "is not a function that formulas have",
    ),
}
"""These are refused as commands, and as bare words too."""
REFUSED = {
    **REFUSED_WORDS,
    **_refused(INEQUALITIES, Reason.INEQUALITY, "makes an inequality, and only equations are read"),
    **_refused(OTHER_RELATIONS, Reason.RELATION, "is not an equals sign, and only equations are read"),
    **_refused(
        "bigoplus bigotimes bigodot bigcup bigcap coprod int iint iiint oint ∑ ∏ ∫",
        Reason.INDEX_SUM,
        "runs over an index; write it as a matrix product",
    ),
    **_refused(
        "dots ldots cdots vdots ddots iddots dotsb dotsc dotsm dotsi dotso hdots hdotsfor … ⋯ ⋮ ⋱",
        Reason.DOTS,
        "leaves something out; write all of it",
    ),
    **_refused("intertext shortintertext cite ref eqref cref Cref footnote", Reason.PROSE, "is prose"),
    **_refused(
        """oplus ominus oslash boxtimes boxplus boxdot ast star bullet diamond dagger ddagger wedge vee land
        lor neg lnot cup cap sqcup uplus setminus backslash div pm mp mod bmod pmod mid middle colon infty
        emptyset varnothing forall exists top bot intercal prime lfloor rfloor lceil rceil binom tbinom dbinom
        choose over atop multicolumn multirow cancel bcancel xcancel sout substack underset ltimes rtimes
        triangle square Box circledast circledcirc bigcirc amalg wr sharp flat natural angle uparrow downarrow
        llbracket rrbracket therefore because surd imath jmath ⊕ ± ∓ ∞ ÷ ∗""",
        Reason.UNSUPPORTED,
        "has no meaning in a matrix formula",
    ),
}

COMMANDS = frozenset().union(
    GREEK,
    FONTS,
    FONT_SWITCHES,
    ACCENTS,
    IGNORED,
    IGNORED_WITH_ARGUMENT,
    WRAPPERS,
    WIDE_SPACES,
    DELIMITER_SIZES,
    FRACTIONS,
    SIGNS,
    FUNCTION_COMMANDS,
    DEFINING,
    REFUSED,
    _words("left right begin end lvert rvert lVert rVert underbrace overbrace"),
)
"""The commands that show a text to be LaTeX."""
