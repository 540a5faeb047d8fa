"""The record that each method of proof checks. Its `word` is the name of the method.

The `version` of a method or a step is the first version of the file format that has it.

To add a method, write its record here and put it in `DirectProof`. mypy then names each `match` that must
handle it. Saving and reading follow from the fields, whose names and order are thus part of the format.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from formulab.formulas import Formula, analysis
from formulab.formulas.dimensions import Size
from formulab.verification.checker.claim import Claim, Equation
from formulab.verification.checker.ledger import Coefficient
from formulab.verification.checker.steps import Derivation

Vector: TypeAlias = Mapping[int, Coefficient]
"""A combination of blocks: the number for each block that occurs."""


@dataclass(frozen=True)
class ExpansionProof:
    """Both sides multiply out to the same polynomial. The checker needs no hint."""

    word: ClassVar[str] = "expansion"
    version: ClassVar[int] = 1


@dataclass(frozen=True)
class EntriesProof:
    """Both sides have the same entries, as fractions in those of the inputs."""

    word: ClassVar[str] = "entries"
    version: ClassVar[int] = 1


@dataclass(frozen=True)
class EliminationProof:
    """The order in which a reduction's diagonal blocks are eliminated, and the sign of each pivot."""

    order: tuple[int, ...]
    signs: tuple[Coefficient, ...]

    word: ClassVar[str] = "elimination"
    version: ClassVar[int] = 1


@dataclass(frozen=True)
class DerivationProof:
    """A derivation for each statement of the claim."""

    derivations: tuple[Derivation, ...]

    word: ClassVar[str] = "derivation"
    version: ClassVar[int] = 1


@dataclass(frozen=True)
class Pair:
    """Subspaces U (`first`) and V (`second`), as bases in reduced echelon form.

    If `mirrored`, U has equations and V unknowns.
    """

    mirrored: bool
    first: Sequence[Vector]
    second: Sequence[Vector]


@dataclass(frozen=True)
class BoundStep:
    """The excess of a pair for the pencil of a part, or of its transpose, is at least 0. See `subspaces`."""

    part: Formula
    transposed: bool
    pair: Pair

    word: ClassVar[str] = "bound"
    version: ClassVar[int] = 1


@dataclass(frozen=True)
class CutStep:
    """Cut a pencil down to a pair, since `times` × excess + the `bounds` at these indices is at most 0."""

    part: Formula
    transposed: bool
    pair: Pair
    times: int
    bounds: tuple[int, ...]

    word: ClassVar[str] = "cut"
    version: ClassVar[int] = 1


@dataclass(frozen=True)
class NonemptyCutStep(CutStep):
    """A cut whose inequality needs that each named dimension is at least 1, as 1 − n ≤ 0 does."""

    word: ClassVar[str] = "nonempty cut"
    version: ClassVar[int] = 2


SubspaceStep: TypeAlias = BoundStep | CutStep | NonemptyCutStep


@dataclass(frozen=True)
class SubspacesProof:
    """Cuts that leave nothing of a pencil.

    Attributes:
        layouts: The parts into which each size is divided, or `None` to leave block matrices whole.
        steps: The bounds and the cuts, in order.
        embedding: For a reduction, the pair that maps its N into the formula's own pencil.
    """

    layouts: Mapping[Size, tuple[Size, ...]] | None
    steps: tuple[SubspaceStep, ...]
    embedding: Pair | None

    word: ClassVar[str] = "subspaces"
    version: ClassVar[int] = 1


MatrixProof: TypeAlias = ExpansionProof | EntriesProof | DerivationProof | SubspacesProof
"""A proof that a gradient is zero."""


@dataclass(frozen=True)
class MatrixLayout:
    """The sizes of the parts into which a matrix's rows and its columns are cut."""

    rows: tuple[Size, ...]
    columns: tuple[Size, ...]


@dataclass(frozen=True)
class ExactPoint:
    """A point over Q: its dimensions, and for each input that is not 1×1 its entries, row by row."""

    sizes: Mapping[str, int]
    entries: Mapping[Formula, tuple[Coefficient, ...]]


@dataclass(frozen=True)
class GradientProof:
    """The quotient or difference of the sides has gradient zero, and the right value. See `gradients`.

    Attributes:
        traces: Whether the sides are read as sums of traces, and not as products of determinants.
        layouts: The parts by which a direct sum interleaves the rows and columns of some matrices.
        bounds: Bounds on the sizes that add up to at most 0, so that each is an equation.
        base: A point at which the sides agree.
        steps: Points that can be added to it by direct sums, and the sides still agree.
        gradients: For each input that is not 1×1, the proof that the gradient by it is zero.
    """

    traces: bool
    layouts: Mapping[Formula, MatrixLayout]
    bounds: tuple[BoundStep, ...]
    base: ExactPoint
    steps: tuple[ExactPoint, ...]
    gradients: Mapping[Formula, MatrixProof]

    word: ClassVar[str] = "gradient"
    version: ClassVar[int] = 2


@dataclass(frozen=True)
class NetworksProof:
    """In index notation, the sides are equal or differ by `remainder`, which the assumptions make zero."""

    remainder: Formula | None = None

    word: ClassVar[str] = "networks"
    version: ClassVar[int] = 2


DirectProof: TypeAlias = (
    NetworksProof
    | GradientProof
    | ExpansionProof
    | EntriesProof
    | EliminationProof
    | DerivationProof
    | SubspacesProof
)
"""A proof that uses no lemmas."""


@dataclass(frozen=True)
class SubstitutionProof:
    """A lemma and its last assumption become one equation once its other assumptions are substituted."""

    word: ClassVar[str] = "substitution"
    version: ClassVar[int] = 2


@dataclass(frozen=True)
class DenseInversion:
    """The reason why a proof may take one matrix to be invertible. See `density`.

    Attributes:
        matrix: That matrix.
        targets: Some inputs, each with a formula. With these in their places, the matrix is invertible.
        inverses: The value of each inverse that this creates, from the inside out.
        proofs: One for each of `density.obligations`.
    """

    matrix: Formula
    targets: tuple[tuple[Formula, Formula], ...]
    inverses: tuple[Formula, ...]
    proofs: tuple[DirectProof, ...]


@dataclass(frozen=True)
class DensityProof:
    """A chain of lemmas that may use the inverses of some more matrices. None of them is by density again."""

    inversions: tuple[DenseInversion, ...]
    lemmas: tuple[Lemma, ...]

    word: ClassVar[str] = "density"
    version: ClassVar[int] = 2


LemmaProof: TypeAlias = DirectProof | SubstitutionProof | DensityProof
"""The proof of one lemma."""


@dataclass(frozen=True)
class Lemma:
    """One link of a chain of lemmas.

    Attributes:
        equation: What the lemma states.
        assume: The equations from which it follows.
        proof: Its proof, by any method but lemmas.
        values: Some of its inputs, each with the formula that it stands for in the instance.
    """

    equation: Equation
    assume: tuple[Equation, ...]
    proof: LemmaProof
    values: tuple[tuple[Formula, Formula], ...] = ()

    def general(self, within: Claim) -> Claim:
        """Return what the proof shows, over the field of the main claim."""
        return Claim(*self.equation, self.assume, within.field)

    def instance(self, within: Claim) -> Claim:
        """Return the case of it that is used."""
        general = self.general(within)
        return general.changed(analysis.substitutions(general.formulas(), dict(self.values)))


@dataclass(frozen=True)
class LemmasProof:
    """A chain of lemmas, the last of which is the claim."""

    lemmas: tuple[Lemma, ...]

    word: ClassVar[str] = "lemmas"
    version: ClassVar[int] = 1


@dataclass(frozen=True)
class RewritingProof:
    """A reduction of another formula to the same N, and lemmas by which that formula is the claim's.

    Attributes:
        formula: The other formula.
        lemmas: Show that it is defined wherever the claim is, and has the same value.
        reduction: The proof of its reduction.
    """

    formula: Formula
    lemmas: tuple[Lemma, ...]
    reduction: DirectProof

    word: ClassVar[str] = "rewriting"
    version: ClassVar[int] = 2


Proof: TypeAlias = DirectProof | LemmasProof
"""A proof that can be part of a chain of lemmas."""

CertificateProof: TypeAlias = Proof | RewritingProof
"""Any proof that a certificate can hold."""
