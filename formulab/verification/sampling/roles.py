"""What a claim does with each of its inputs, which decides how that input is drawn."""

from __future__ import annotations

from formulab.formulas import Formula, nodes
from formulab.formulas.nodes import Symbol
from formulab.verification.checker.claim import Claim
from formulab.verification.sampling.plans import Planner
from formulab.verification.sampling.techniques import Technique
from formulab.verification.sampling.traits import traits_of


class Roles:
    """All that is known about a claim's inputs before any is drawn.

    Attributes:
        techniques: The special ways to meet assumptions that may be used.
        traits: Each input, with the conditions that it meets by construction.
        planner: Orders the inputs so that the other assumptions can be solved.
        generalised_inverses: The inputs that the assumptions make a generalised inverse of something.
        rank_sensitive: The inputs whose rank matters: those under a pseudo-inverse, and the generalised
            inverses with what they invert.
        sensitive: The inputs whose special values may matter: the rank-sensitive ones, and any in an
            assumption that is not a trait. For the others, one random value stands for all.
        inverted: The formulas that must be invertible.
        uniform: Whether a plain draw is uniform over all the points that the claim is about.
    """

    def __init__(self, claim: Claim, techniques: Technique) -> None:
        all_nodes = nodes.walk(claim.formulas())
        self.techniques = techniques
        self.traits = traits_of((node for node in all_nodes if isinstance(node, Symbol)), claim.assume)
        self.planner = Planner(self.traits, claim.assume, techniques)
        self.inverted = {node.operand for node in all_nodes if isinstance(node, nodes.Inverse)}

        pseudo_inverses: list[Formula] = [node for node in all_nodes if isinstance(node, nodes.PseudoInverse)]
        assumed = {x for inputs in self.planner.inputs_of.values() for x in inputs}
        self.generalised_inverses: set[Symbol] = set()
        subjects = []
        for x in assumed:
            pattern = self.planner.step((x,), list(self.planner.inputs_of)).pattern
            if pattern is not None:
                self.generalised_inverses.add(x)
                subjects.append(pattern.subject)
        inverted_inputs = nodes.symbols_of([*pseudo_inverses, *subjects]).values()
        self.rank_sensitive = self.generalised_inverses.union(inverted_inputs)
        self.sensitive = assumed | self.rank_sensitive

        has_orthonormal = any(traits.orthonormal for traits in self.traits.values())
        self.uniform = not (self.planner.inputs_of or has_orthonormal or pseudo_inverses)
