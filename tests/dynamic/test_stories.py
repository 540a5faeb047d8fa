"""Every kind of node, with every kind of update, batch, refusal, query and plan, against the oracle."""

import functools
import itertools

import pytest
from hypothesis import settings

from formulab.constructions import METHODS
from formulab.engines import LookAhead, choice
from formulab.formulas import nodes
from tests.dynamic.stories import QUERIES, UPDATES, Group, Story
from tests.dynamic.test_against_oracle import ENGINES
from tests.dynamic.test_propagation import shrink_thresholds

# Small fields make refusals common. In GF(3) and GF(4), a growing n often becomes 0.
ORDERS = [0, 65521, 3, 7, 4]
COUNT = settings().max_examples
PLANS = [engine for engine in ENGINES if not isinstance(engine, LookAhead)]
LOOKING_AHEAD = [engine for engine in ENGINES if isinstance(engine, LookAhead)]
SHARES = [0, *(pytest.param(share, marks=pytest.mark.slow) for share in range(1, 6))]


def seeds(share, count=COUNT):
    return range(share * count, (share + 1) * count)


@functools.cache
def story(seed, scheduled=False):
    return Story(seed, ORDERS[seed % len(ORDERS)], scheduled=scheduled)


def check(told, seed, engine, method="compact"):
    try:
        told.check(engine, method)
    except BaseException as error:
        error.add_note(f"story {seed} over order {told.order}, by {method}: {told.case.formula}")
        raise


@pytest.mark.parametrize("share", SHARES)
@pytest.mark.parametrize("engine", PLANS, ids=str)
def test_stories(engine, share):
    if isinstance(engine, str):
        for seed in seeds(share, 3 * COUNT):
            check(story(seed), seed, engine)
    else:  # The engines share all the code that deals with formulas, so each takes a part of the stories.
        for seed in seeds(share, 3 * COUNT)[PLANS.index(engine) % 6 :: 6]:
            check(story(seed), seed, engine, METHODS[seed // 6 % len(METHODS)])


@pytest.mark.parametrize("share", SHARES)
@pytest.mark.parametrize("engine", LOOKING_AHEAD, ids=str)
def test_stories_with_a_schedule(engine, share):
    for seed in seeds(share):
        check(story(seed, scheduled=True), seed, engine, METHODS[seed % len(METHODS)])


@pytest.mark.parametrize("share", SHARES)
def test_stories_that_take_the_paths_of_large_inputs(share):
    for seed in seeds(share, 2 * COUNT):
        told = Story(seed, ORDERS[seed % len(ORDERS)], lengths=(1, 2, 4, 5))
        with pytest.MonkeyPatch.context() as patch:
            shrink_thresholds(patch, told.source)
            check(told, seed, "propagate")


def kinds_of_node():
    return {kind for kind in nodes.KINDS.values() if kind.__module__.startswith("formulab.")}


def events(script, inside="alone"):
    """Yield each call's method with the way its innermost block ends, and with "refused" if it is."""
    for item in script:
        if isinstance(item, Group):
            yield from events(item.script, item.ending)
        else:
            yield item.method, inside
            if item.refused:
                yield item.method, "refused itself"


def test_the_stories_have_every_kind_of_node():
    drawn = {type(node) for seed in range(3 * 25) for node in nodes.walk([story(seed).case.formula])}
    assert kinds_of_node() - drawn == set()


@pytest.mark.slow
def test_the_stories_have_every_kind_of_node_with_every_call():
    with_nodes, with_blocks = set(), set()
    for told in map(story, range(6 * 3 * 25)):
        happened = set(events(told.script))
        with_blocks |= happened
        kinds = {type(node) for node in nodes.walk([told.case.formula])}
        with_nodes |= set(itertools.product(kinds, (method for method, _ in happened)))
    assert set(itertools.product(kinds_of_node(), UPDATES + QUERIES)) - with_nodes == set()
    endings = ["alone", "kept", "abandoned", "supposed"]
    assert set(itertools.product(UPDATES + QUERIES, endings)) - with_blocks == set()
    assert (
        set(itertools.product([*UPDATES, "value", "rank"], ["refused", "refused itself"])) - with_blocks
        == set()
    )


def test_the_stories_meet_every_engine():
    assert {engine.name for engine in ENGINES if not isinstance(engine, str)} == set(choice.BY_NAME)
