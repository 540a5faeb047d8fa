"""Looking for points at which a claim says something, and for points at which it fails.

A *point* gives each dimension a size and each input a value. It is a *witness* if it meets the assumptions
and every formula has a value there, and a *counterexample* if the claim also fails there. Everything here
only proposes points: each is tested exactly before a verdict rests on it.

The *spread* of a draw is the largest absolute value of the integers that it uses as free entries. Spread 0
gives identity matrices, and `None` gives entries that are uniform in the field. An input's *traits* are the
conditions that it is drawn with, such as symmetry. A *plan* is an order in which to choose the inputs of a
point, and has nothing to do with the plans that maintain a formula.

| Files | Job |
| --- | --- |
| `trials`, `sweeps`, `error_bounds` | Test points, and bound the chance of missing an error |
| `candidates`, `sizes`, `proportions`, `large_fields` | Choose the sizes and fields at which to draw |
| `sampler`, `roles`, `traits`, `plans`, `point_builder` | Draw one point that meets the assumptions |
| `families`, `symmetric_forms`, `polynomials` | Make single matrices of special kinds |
| `linear_systems`, `generalised_inverses` | Solve assumptions for an input |
| `joint_guesses`, `commuting_guesses`, `sieve` | Guess the inputs that cannot be solved for |
| `user_witness`, `generic_point`, `small_counterexamples` | Points for one purpose each |
| `singular_points`, `answer_block` | Points that show what is wrong with a reduction |
| `techniques`, `costs` | What a strategy may use, and what that takes from its budget |
"""
